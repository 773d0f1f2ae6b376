// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping VEX's optimiser from changing what the program does to memory.
 *
 * It deletes a load whose value is not used, before any tool sees it. It also leaves registers
 * stale at an access, which breaks a program that resumes from a fault. Keeping them all right
 * is slow, so that starts only when the program sets a handler for a fault.
 */
#include "tool.h"

/* More than any instruction writes ahead of an access. */
#define MAX_HELD 32

WRAP(IRSB *, optimise, do_iropt_BB, IRSB *, void *, void *, VexRegisterUpdates, Addr, VexArch);

/* A store to this address marks the value of a load as used. No such store is ever run. */
static const HChar marker;

/* Writes to registers, held back until their instruction has made its accesses. */
struct held {
	IRStmt *puts[MAX_HELD];
	Int nr;
};

Bool precision_is_needed(void)
{
	return vex_control.iropt_register_updates_default >= VexRegUpdAllregsAtMemAccess;
}

void precision_start(void)
{
	VG_(clo_vex_control).iropt_register_updates_default = VexRegUpdSpAtMemAccess;
}

void precision_note_handler(UWord signal)
{
	/* A division faults without an access. */
	VexRegisterUpdates needed =
		signal == VKI_SIGFPE ? VexRegUpdAllregsAtEachInsn : VexRegUpdAllregsAtMemAccess;

	if ((signal != VKI_SIGSEGV && signal != VKI_SIGBUS && signal != VKI_SIGFPE) ||
	    vex_control.iropt_register_updates_default >= needed)
		return;
	vex_control.iropt_register_updates_default = needed;
	VG_(discard_translations)(0, ~0ULL >> 1, "ktlb");
}

static Bool is_load(const IRStmt *statement)
{
	return statement->tag == Ist_WrTmp && statement->Ist.WrTmp.data->tag == Iex_Load;
}

static Bool is_marker(const IRStmt *statement)
{
	return statement->tag == Ist_Store && statement->Ist.Store.addr->tag == Iex_Const &&
	       statement->Ist.Store.addr->Iex.Const.con->Ico.U64 == (Addr)&marker;
}

/* Whether @statement reads a register that @put writes, or may. */
static Bool depends_on(const IRTypeEnv *types, const IRStmt *statement, const IRStmt *put)
{
	const IRExpr *data = statement->tag == Ist_WrTmp ? statement->Ist.WrTmp.data : NULL;
	Int start = put->Ist.Put.offset,
	    end = start + sizeofIRType(typeOfIRExpr(types, put->Ist.Put.data));

	if (data && data->tag == Iex_Get)
		return data->Iex.Get.offset < end &&
		       data->Iex.Get.offset + sizeofIRType(data->Iex.Get.ty) > start;
	if (data)
		return data->tag == Iex_GetI;
	return statement->tag != Ist_Put && statement->tag != Ist_Store &&
	       statement->tag != Ist_CAS && statement->tag != Ist_NoOp;
}

static void release(struct held *held, IRSB *out)
{
	for (Int i = 0; i < held->nr; i++)
		addStmtToIRSB(out, held->puts[i]);
	held->nr = 0;
}

/*
 * VEX lowers RCX before the access of a rep instruction, and RSP before that of a push. Run again
 * after a fault, they would do so twice. Returns whether @statement is held back for that reason.
 */
static Bool hold(struct held *held, IRSB *out, IRStmt *statement)
{
	Bool must_release = held->nr == MAX_HELD;

	for (Int i = 0; i < held->nr; i++)
		must_release |= depends_on(out->tyenv, statement, held->puts[i]);
	if (must_release)
		release(held, out);
	if (statement->tag != Ist_Put)
		return False;
	held->puts[held->nr++] = statement;
	return True;
}

static IRSB *add_markers(const IRSB *in)
{
	IRSB *out = deepCopyIRSBExceptStmts(in);
	struct held held = { .nr = 0 };

	for (Int i = 0; i < in->stmts_used; i++) {
		IRStmt *statement = in->stmts[i];

		if (!precision_is_needed() || !hold(&held, out, statement))
			addStmtToIRSB(out, statement);
		if (is_load(statement))
			addStmtToIRSB(out, IRStmt_Store(Iend_LE, mkIRExpr_HWord((Addr)&marker),
							IRExpr_RdTmp(statement->Ist.WrTmp.tmp)));
	}
	release(&held, out);
	return out;
}

/*
 * A load that nothing else uses must still run, to fault its page in. It gets a write to a shadow
 * register for its marker. So does every load of a program that handles faults, or the code
 * generator would move it past later instructions. The other markers cost nothing: they go.
 */
static void remove_markers(IRSB *block)
{
	IRSB *pruned = deepCopyIRSBExceptStmts(block);
	Bool is_unused = False;

	for (Int i = 0; i < block->stmts_used; i++)
		addStmtToIRSB(pruned, is_marker(block->stmts[i]) ? IRStmt_NoOp() : block->stmts[i]);
	do_deadcode_BB(pruned);
	for (Int i = 0; i < block->stmts_used; i++) {
		const IRStmt *statement = block->stmts[i];

		if (is_load(statement))
			is_unused = pruned->stmts[i]->tag == Ist_NoOp;
		else if (is_marker(statement))
			block->stmts[i] = is_unused || precision_is_needed() ?
						  IRStmt_Put(sizeof(guest_state) + SHADOW_SINK,
							     statement->Ist.Store.data) :
						  IRStmt_NoOp();
	}
}

IRSB *wrap_optimise(IRSB *in, void *specialise, void *is_precise, VexRegisterUpdates updates,
		    Addr address, VexArch arch)
{
	IRSB *out = real_optimise(add_markers(in), specialise, is_precise, updates, address, arch);

	remove_markers(out);
	return out;
}
