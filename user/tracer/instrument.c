// SPDX-License-Identifier: GPL-2.0
/* Adds the counting of instructions and the storing of addresses to each superblock. */
#include "tool.h"

struct block {
	IRSB *out;
	UInt instructions, uncounted, accesses; /* accesses: of the last instruction */
	IRExpr *loaded;				/* the address that it last read */
	IRExpr *cursor;				/* NULL until the first access */
	ULong stored;				/* bytes, from there on */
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
	if (guard)
		block->cursor =
			operate(out, Iop_Add64, block->cursor,
				assign(out, Ity_I64,
				       IRExpr_ITE(guard, constant(sizeof(Addr)), constant(0))));
	else
		block->stored += sizeof(Addr);
}

static void add_access(struct block *block, IRExpr *address, Bool writes, IRExpr *guard)
{
	/* A read-modify-write is one access. */
	if (writes && block->loaded && eqIRAtom(block->loaded, address))
		return;
	tl_assert(++block->accesses <= MAX_INSTRUCTION_ACCESSES);
	block->loaded = writes || guard ? NULL : address;
	if (mode == MODE_STEP)
		call(block->out, "window_access", window_access, mkIRExprVec_1(address), guard);
	else if (mode == MODE_TRACE)
		add_store(block, address, guard);
}

/* Before each way out of the block. */
static void add_count(struct block *block)
{
	IRExpr *counter = constant((Addr)&executed);

	if (block->uncounted)
		addStmtToIRSB(block->out,
			      IRStmt_Store(Iend_LE, counter,
					   operate(block->out, Iop_Add64, load(block->out, counter),
						   constant(block->uncounted))));
	if (block->cursor)
		addStmtToIRSB(block->out,
			      IRStmt_Store(Iend_LE, constant((Addr)&cursor), next_place(block)));
	block->uncounted = block->stored = 0;
	block->cursor = NULL;
}

/* Calls window_stop() when it is due, and has the block translated anew if that says so. */
static void add_stop(IRSB *out, Addr start, Int ip_offset)
{
	IRTemp answer = newIRTemp(out->tyenv, Ity_I64);
	IRDirty *dirty = unsafeIRDirty_1_N(answer, 0, "window_stop",
					   VG_(fnptr_to_fnentry)(window_stop), mkIRExprVec_0());
	IRExpr *stop = load(out, constant((Addr)&next_stop)),
	       *now = load(out, constant((Addr)&executed));

	dirty->guard = assign(out, Ity_I1, IRExpr_Binop(Iop_CmpLE64U, stop, now));
	addStmtToIRSB(out, IRStmt_Dirty(dirty));
	addStmtToIRSB(out, IRStmt_Exit(assign(out, Ity_I1,
					      IRExpr_Binop(Iop_CmpEQ64, IRExpr_RdTmp(answer),
							   constant(1))),
				       Ijk_InvalICache, IRConst_U64(start), ip_offset));
}

static void add_before(struct block *block, const IRStmt *statement)
{
	switch (statement->tag) {
	case Ist_IMark:
		tl_assert(++block->instructions <= MAX_BLOCK_INSTRUCTIONS);
		block->loaded = NULL;
		block->accesses = 0;
		if (mode == MODE_STEP)
			call(block->out, "window_step", window_step, mkIRExprVec_0(), NULL);
		else
			block->uncounted++;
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
	case Ist_Dirty:
		if (statement->Ist.Dirty.details->mFx != Ifx_None)
			add_access(block, statement->Ist.Dirty.details->mAddr, False,
				   statement->Ist.Dirty.details->guard);
		break;
	case Ist_Exit:
		add_count(block);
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

	if (!ring)
		return in;
	block.out = deepCopyIRSBExceptStmts(in);
	for (; i < in->stmts_used && in->stmts[i]->tag != Ist_IMark; i++)
		addStmtToIRSB(block.out, in->stmts[i]);
	add_stop(block.out, closure->nraddr, layout->offset_IP);
	for (; i < in->stmts_used; i++) {
		add_before(&block, in->stmts[i]);
		addStmtToIRSB(block.out, in->stmts[i]);
	}
	add_count(&block);
	return block.out;
}
