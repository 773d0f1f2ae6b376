// SPDX-License-Identifier: GPL-2.0
/* Adds the counting of instructions and the storing of addresses to each superblock. */
#include "tool.h"

struct block {
	IRSB *out;
	UInt instructions, uncounted, accesses; /* accesses: of the last instruction */
	IRExpr *loaded;				/* the address that it last read */
	IRExpr *cursor;				/* NULL until the first access */
	ULong stored;				/* bytes, from there on */
	Bool cursor_varies;			/* a conditional access has moved it */
	Bool has_progress;			/* SHADOW_PROGRESS is not 0 */
	Addr repeating; /* the rep instruction under way, which is counted once it is left; or 0 */
};

static IRExpr *constant(ULong value)
{
	return IRExpr_Const(IRConst_U64(value));
}

static IRExpr *assign(IRSB *out, IRType type, IRExpr *value)
{
	IRTemp temp = newIRTemp(out->tyenv, type);

	addStmtToIRSB(out, IRStmt_WrTmp(temp, value));
	return IRExpr_RdTmp(temp);
}

static IRExpr *operate(IRSB *out, IROp op, IRExpr *a, IRExpr *b)
{
	return assign(out, Ity_I64, IRExpr_Binop(op, a, b));
}

static IRExpr *load(IRSB *out, IRExpr *address)
{
	return assign(out, Ity_I64, IRExpr_Load(Iend_LE, Ity_I64, address));
}

static void call(IRSB *out, const HChar *name, void *function, IRExpr **args, IRExpr *guard)
{
	IRDirty *dirty = unsafeIRDirty_0_N(0, name, VG_(fnptr_to_fnentry)(function), args);

	if (guard)
		dirty->guard = guard;
	addStmtToIRSB(out, IRStmt_Dirty(dirty));
}

static IRExpr *next_place(const struct block *block)
{
	return operate(block->out, Iop_Add64, block->cursor, constant(block->stored));
}

static void add_store(struct block *block, IRExpr *address, IRExpr *guard)
{
	IRSB *out = block->out;

	if (!block->cursor)
		block->cursor = load(out, constant((Addr)&cursor));
	addStmtToIRSB(out, IRStmt_Store(Iend_LE, next_place(block), address));
	block->cursor_varies |= guard != NULL;
	if (guard)
		block->cursor =
			operate(out, Iop_Add64, block->cursor,
				assign(out, Ity_I64,
				       IRExpr_ITE(guard, constant(sizeof(Addr)), constant(0))));
	else
		block->stored += sizeof(Addr);
}

static void set_progress(struct block *block, UInt progress)
{
	addStmtToIRSB(block->out, IRStmt_Put(sizeof(guest_state) + SHADOW_PROGRESS,
					     IRExpr_Const(IRConst_U32(progress))));
	block->has_progress = progress;
}

/* Notes what is not yet counted ahead of this instruction, which runs again if it faults. */
static void add_progress(struct block *block)
{
	UInt instructions = block->uncounted - (block->uncounted && !block->repeating);

	if (instructions || block->stored || block->has_progress)
		set_progress(block, instructions << 16 | block->stored / sizeof(Addr));
}

void instrument_recover(ThreadId tid, Int signal, Bool alternate_stack)
{
	UInt progress, none = 0;

	VG_(get_shadow_regs_area)(tid, (UChar *)&progress, 1, SHADOW_PROGRESS, sizeof(progress));
	VG_(set_shadow_regs_area)(tid, 1, SHADOW_PROGRESS, sizeof(none), (const UChar *)&none);
	executed += progress >> 16;
	cursor += progress & 0xffff;
	epochs_drain();
}

static void add_access(struct block *block, IRExpr *address, Bool writes, IRExpr *guard)
{
	/* A read-modify-write is one access. */
	if (writes && block->loaded && eqIRAtom(block->loaded, address))
		return;
	tl_assert(++block->accesses <= MAX_INSTRUCTION_ACCESSES);
	if (block->accesses == 1 && mode != MODE_STEP && precision_is_needed())
		add_progress(block);
	block->loaded = writes || guard ? NULL : address;
	if (mode == MODE_STEP)
		call(block->out, "window_access", window_access, mkIRExprVec_1(address), guard);
	else if (mode == MODE_TRACE)
		add_store(block, address, guard);
}

/* Before each way out of the block. One more instruction is counted if @extra holds. */
static void add_count(struct block *block, IRExpr *extra)
{
	IRExpr *counter = constant((Addr)&executed);
	IRSB *out = block->out;

	if (block->uncounted || extra) {
		IRExpr *sum =
			operate(out, Iop_Add64, load(out, counter), constant(block->uncounted));

		if (extra)
			sum = operate(out, Iop_Add64, sum,
				      assign(out, Ity_I64, IRExpr_Unop(Iop_1Uto64, extra)));
		addStmtToIRSB(out, IRStmt_Store(Iend_LE, counter, sum));
	}
	if (block->cursor)
		addStmtToIRSB(out,
			      IRStmt_Store(Iend_LE, constant((Addr)&cursor), next_place(block)));
	if (block->has_progress)
		set_progress(block, 0);
	block->uncounted = block->stored = 0;
	block->cursor = NULL;
	block->cursor_varies = False;
}

/* Control goes on at @address, or at one that is only known at run time if that is 0. */
static void leave_rep(struct block *block, Addr address)
{
	if (block->repeating && block->repeating != address) {
		block->uncounted++;
		block->repeating = 0;
	}
}

static void add_instruction(struct block *block, const IRStmt *mark)
{
	tl_assert(++block->instructions <= MAX_BLOCK_INSTRUCTIONS);
	block->loaded = NULL;
	block->accesses = 0;
	leave_rep(block, mark->Ist.IMark.addr);
	if (mode == MODE_STEP || (block->cursor_varies && precision_is_needed()))
		add_count(block, NULL);
	if (is_rep(mark))
		block->repeating = mark->Ist.IMark.addr;
	if (mode == MODE_STEP)
		call(block->out, "window_step", window_step,
		     mkIRExprVec_1(constant(!block->repeating)), NULL);
	else
		block->uncounted += !block->repeating;
}

/* Empties the buffer at the start of a block that may loop without counting an instruction. */
static void add_drain(IRSB *out, const IRSB *in)
{
	for (Int i = 0; i < in->stmts_used; i++) {
		if (in->stmts[i]->tag != Ist_IMark || !is_rep(in->stmts[i]))
			continue;
		call(out, "epochs_drain", epochs_drain, mkIRExprVec_0(),
		     assign(out, Ity_I1,
			    IRExpr_Binop(Iop_CmpLE64U, constant((Addr)&addresses[DRAIN_ADDRESSES]),
					 load(out, constant((Addr)&cursor)))));
		return;
	}
}

/*
 * Calls window_stop() when it is due, and leaves the block if that has changed the mode. On arm64,
 * VEX cannot take a result from a conditional call.
 */
static void add_stop(IRSB *out, Addr start, Int ip_offset)
{
	IRExpr *stop = load(out, constant((Addr)&next_stop)),
	       *now = load(out, constant((Addr)&executed)), *changed;

	call(out, "window_stop", window_stop, mkIRExprVec_0(),
	     assign(out, Ity_I1, IRExpr_Binop(Iop_CmpLE64U, stop, now)));
	now = assign(out, Ity_I32, IRExpr_Load(Iend_LE, Ity_I32, constant((Addr)&mode)));
	changed = assign(out, Ity_I1,
			 IRExpr_Binop(Iop_CmpNE32, now, IRExpr_Const(IRConst_U32(mode))));
	addStmtToIRSB(out, IRStmt_Exit(changed, Ijk_InvalICache, IRConst_U64(start), ip_offset));
}

static void add_before(struct block *block, const IRStmt *statement)
{
	switch (statement->tag) {
	case Ist_IMark:
		add_instruction(block, statement);
		break;
	case Ist_WrTmp:
		if (statement->Ist.WrTmp.data->tag == Iex_Load)
			add_access(block, statement->Ist.WrTmp.data->Iex.Load.addr, False, NULL);
		break;
	case Ist_Store:
		add_access(block, statement->Ist.Store.addr, True, NULL);
		break;
	case Ist_LoadG:
		add_access(block, statement->Ist.LoadG.details->addr, False,
			   statement->Ist.LoadG.details->guard);
		break;
	case Ist_StoreG:
		add_access(block, statement->Ist.StoreG.details->addr, True,
			   statement->Ist.StoreG.details->guard);
		break;
	case Ist_CAS:
		add_access(block, statement->Ist.CAS.details->addr, True, NULL);
		break;
	case Ist_LLSC:
		add_access(block, statement->Ist.LLSC.addr, statement->Ist.LLSC.storedata != NULL,
			   NULL);
		break;
	case Ist_Dirty:
		if (statement->Ist.Dirty.details->mFx != Ifx_None)
			add_access(block, statement->Ist.Dirty.details->mAddr, False,
				   statement->Ist.Dirty.details->guard);
		break;
	case Ist_Exit:
		add_count(block,
			  block->repeating && block->repeating != statement->Ist.Exit.dst->Ico.U64 ?
				  statement->Ist.Exit.guard :
				  NULL);
		break;
	default:
		break;
	}
}

IRSB *instrument(VgCallbackClosure *closure, IRSB *in, const VexGuestLayout *layout,
		 const VexGuestExtents *extents, const VexArchInfo *arch, IRType guest_word,
		 IRType host_word)
{
	struct block block = { 0 };
	Int i = 0;

	if (mode == MODE_OFF)
		return in;
	block.out = deepCopyIRSBExceptStmts(in);
	for (; i < in->stmts_used && in->stmts[i]->tag != Ist_IMark; i++)
		addStmtToIRSB(block.out, in->stmts[i]);
	add_stop(block.out, closure->nraddr, layout->offset_IP);
	add_drain(block.out, in);
	for (; i < in->stmts_used; i++) {
		add_before(&block, in->stmts[i]);
		addStmtToIRSB(block.out, in->stmts[i]);
	}
	leave_rep(&block, in->next->tag == Iex_Const ? in->next->Iex.Const.con->Ico.U64 : 0);
	add_count(&block, NULL);
	if (in->jumpkind == Ijk_NoDecode)
		call(block.out, "trouble_undecoded", trouble_undecoded, mkIRExprVec_1(in->next),
		     NULL);
	return block.out;
}
