/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads the target's pages, and leaves its mapping as it is. Reading a page that is absent would
 * map it, so those are zeros or come from their file. /proc/PID/mem is used since
 * process_vm_readv() pins pages, which gives a page that is shared for copy-on-write a new frame.
 */
#ifndef KTLB_COPY_READER_H
#define KTLB_COPY_READER_H

#include "copy/channel.h"
#include "sample/layout.h"

/* Zeroed at first. It keeps the last process's VMAs from one burst to the next. */
struct reader {
	pid_t pid;
	struct layout layout;
	bool may_have_grown; /* the thread has made a system call since the VMAs were read */
	int process_dir, thread_dir, mem, pagemap;
	struct {
		int fd;
		u64 device, inode;
	} file; /* the last one read */
};

/* Returns 0 or an errno. Call reader_close() in either case. The directories stay the caller's. */
int reader_open(struct reader *reader, pid_t pid, int process_dir, int thread_dir);
void reader_close(struct reader *reader);
/* See struct orders. */
u64 reader_code_stamp(const struct reader *reader);
/* Fills @frame, and returns the page's flags for struct wanted_page. */
u32 reader_read(struct reader *reader, u64 page, u8 *frame);

#endif
