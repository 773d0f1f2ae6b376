/* SPDX-License-Identifier: GPL-2.0 */
/* The routines that translated code calls. runtime.h says what each does. */
#include "copy/engine/runtime.h"

	.intel_syntax noprefix

	.macro function name
	.globl \name
	.hidden \name
	.type \name, @function
	.p2align 4
\name:
	.endm

	.macro variable name, bytes, alignment=8
	.globl \name
	.hidden \name
	.balign \alignment
\name:	.zero \bytes
	.endm

	.bss
	variable tally, 8, 64
	variable spills, 16
	variable stack_value, 8
	variable branch_target, 8
	variable block_index, 4
	variable jump_to, 8
	variable engine_rsp, 8		/* in runtime_enter() */
	variable service, 8		/* the function that call_out calls */
	variable service_site, 8	/* and its argument */

	.text

/* ---- Between translated code and C ---- */

	.macro each_register instruction
	.set place, 0
	.irp name, rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
	.if place != CPU_RSP
	\instruction \name
	.endif
	.set place, place + 8
	.endr
	.endm

	.macro save name
	mov [rip + cpu + place], \name
	.endm

	.macro restore name
	mov \name, [rip + cpu + place]
	.endm

/* Calls the service with the copy's registers in cpu, and takes back what it leaves there. */
	function call_out
	each_register save
	pushfq
	pop qword ptr [rip + cpu + CPU_FLAGS]
	cld
	mov eax, [rip + xsave_mask]
	xor edx, edx
	xsave64 [rip + cpu + CPU_XSAVE]
call_service:
	mov rbx, rsp
	and rsp, -16
	mov rdi, [rip + service_site]
	call [rip + service]
	mov rsp, rbx
	mov eax, [rip + xsave_mask]
	xor edx, edx
	xrstor64 [rip + cpu + CPU_XSAVE]
	push qword ptr [rip + cpu + CPU_FLAGS]
	popfq
	each_register restore
	ret

	.macro set_service name
	push rax
	lea rax, [rip + \name]
	mov [rip + service], rax
	pop rax
	.endm

	function runtime_enter
	.irp name, rbx, rbp, r12, r13, r14, r15
	push \name
	.endr
	mov [rip + engine_rsp], rsp
	set_service serve_dispatch
	call call_service
	jmp [rip + jump_to]

	function runtime_leave
	mov rsp, [rip + engine_rsp]
	.irp name, r15, r14, r13, r12, rbp, rbx
	pop \name
	.endr
	ret

	function call_dispatch
	set_service serve_dispatch
	call call_out
	jmp [rip + jump_to]

	function call_checkpoint
	mov rcx, [rip + spills]
	set_service serve_checkpoint
	call call_out
	jmp [rip + jump_to]

/* ---- Routines that borrow rax, rcx and rdx, and keep the status flags in ax ---- */

#define BORROWED 24 /* bytes of stack */

	.macro borrow
	push rax
	push rcx
	push rdx
	lahf
	seto al
	.endm

	.macro give_back
	add al, 127	/* overflows if seto gave 1 */
	sahf
	pop rdx
	pop rcx
	pop rax
	.endm

/* Sets \to to the site whose return address is \depth bytes up the stack. Uses \spare. */
	.macro find_site to, to32, spare, depth
	mov \to, [rsp + \depth]
	mov \to32, [\to + 4]
	shl \to, SITE_SHIFT
	lea \spare, [rip + sites]
	add \to, \spare
	.endm

	function call_site
	borrow
	find_site rcx, ecx, rdx, BORROWED
	mov [rip + service_site], rcx
	give_back
	set_service serve_site
	jmp call_out

	function call_lookup
	borrow
	mov rdx, [rip + branch_target]
	movzx edx, dx
	lea rcx, [rip + branch_table]
	mov edx, [rcx + rdx * 4]
	mov [rip + block_index], edx
	shl rdx, BLOCK_SHIFT
	lea rcx, [rip + blocks]
	add rcx, rdx
	mov rdx, [rip + branch_target]
	cmp rdx, [rcx]
	mov rcx, [rcx + BLOCK_ENTRY]
	je 1f
	mov dword ptr [rip + block_index], 0
	lea rcx, [rip + call_dispatch]
1:	mov [rip + jump_to], rcx
	give_back
	ret

/* ---- The software MMU's TLBs ---- */

/*
 * Translates rsi. The entry is chosen by the first byte and compared with the page of the last,
 * so an access that crosses into the next page never hits.
 */
	.macro translate access, tag, bytes, depth
	mov ecx, esi
	shr ecx, 12 - TLB_SHIFT
	and ecx, (FRONT_ENTRIES - 1) << TLB_SHIFT
	lea rdx, [rip + front_tlb]
	add rcx, rdx
	lea rdx, [rsi + \bytes - 1]
	and rdx, -4096
	cmp rdx, [rcx + \tag]
	jne .Lmiss\@
	add rsi, [rcx + TLB_OFFSET]
.Ldone\@:
	.subsection 1
.Lmiss\@:
	push rdi
	push r8
	find_site rdi, edi, r8, (\depth + 16)
	call missed_front_\access
	pop r8
	pop rdi
	jmp .Ldone\@
	.subsection 0
	.endm

/* Translates rsi, given the site in rdi, the front entry in rcx and the page in rdx. Uses r8. */
	.macro missed_front access, tag
	function missed_front_\access
	mov [rip + service_site], rdi
	mov r8d, esi
	shr r8d, 12 - TLB_SHIFT
	and r8d, (BACK_ENTRIES - 1) << TLB_SHIFT
	lea rdi, [rip + back_tlb]
	add r8, rdi
	cmp rdx, [r8 + \tag]
	jne 2f
	cmp byte ptr [rip + back_tlb_is_on], 0
	je 2f
	mov rdx, [rip + log_cursor]
	mov rdi, [rip + service_site]
	mov rdi, [rdi]
	mov [rdx], rsi
	mov [rdx + 8], rdi
	add rdx, 16
	mov [rip + log_cursor], rdx
	.irp field, TLB_READ_TAG, TLB_WRITE_TAG, TLB_OFFSET
	mov rdx, [r8 + \field]
	mov [rcx + \field], rdx
	.endr
	add rsi, rdx
	ret
2:	set_service serve_\access
	jmp call_out
	.endm

	missed_front read, TLB_READ_TAG
	missed_front write, TLB_WRITE_TAG

/* No access of a page's size and more can hit. */
#define SIZES 1, 2, 4, 8, 16, 32, 64, 4097

	.macro access_routines access, tag
	.irp bytes, SIZES
	function \access\()_\bytes
	borrow
	translate \access, \tag, \bytes, BORROWED
	give_back
	ret
	.endr

	.section .data.rel.ro, "aw"
	.globl call_\access
	.hidden call_\access
	.balign 8
call_\access:
	.irp bytes, SIZES
	.quad \access\()_\bytes
	.endr
	.text
	.endm

	access_routines read, TLB_READ_TAG
	access_routines write, TLB_WRITE_TAG

	function call_push
	borrow
	push rsi
	mov rsi, [rip + cpu + CPU_RSP]
	sub rsi, 8
	mov [rip + cpu + CPU_RSP], rsi
	translate write, TLB_WRITE_TAG, 8, (BORROWED + 8)
	mov rcx, [rip + stack_value]
	mov [rsi], rcx
	pop rsi
	give_back
	ret

	function call_pop
	borrow
	push rsi
	mov rsi, [rip + cpu + CPU_RSP]
	add qword ptr [rip + cpu + CPU_RSP], 8
	translate read, TLB_READ_TAG, 8, (BORROWED + 8)
	mov rcx, [rsi]
	mov [rip + stack_value], rcx
	pop rsi
	give_back
	ret

	.section .note.GNU-stack, "", @progbits
