/* SPDX-License-Identifier: GPL-2.0 */
/*
 * libktlb: the contiguity of a process's memory, and what coalescing TLBs make of it.
 *
 * The library never prints and never exits. A call that can fail takes a struct ktlb_error and
 * returns NULL or a negative errno. Pages are the running kernel's base pages, or those that a
 * struct ktlb_paging names. An object belongs to one thread at a time.
 * Every *_free() and *_close() accepts NULL.
 *
 * Later releases add fields at the end of two kinds of struct. One kind belongs to the library,
 * which hands out a pointer to it: never make an array of those. The other kind starts with its
 * own size, and is the caller's: make it with KTLB_SIZED().
 *
 * Include this file, not those under ktlb/. Define KTLB_NO_COMPAT to hide the replaced calls.
 */
#ifndef KTLB_H
#define KTLB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "ktlb_uapi.h"

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define KTLB_VERSION "1.1.0"
#define KTLB_FORMAT_VERSION 1
#define KTLB_PAGE_SHIFT 12

struct ktlb_error {
	int code;	    /* an errno */
	char message[1024]; /* the cause and the remedy; it may quote bytes from the user */
};

/* For example: struct ktlb_files_options options = KTLB_SIZED(options, .radix = 10); */
#define KTLB_SIZED(variable, ...)                     \
	{                                             \
		.size = sizeof(variable), __VA_ARGS__ \
	}

/* Each needs those above it. */
/* clang-format off */
#include "ktlb/mapping.h"
#include "ktlb/survey.h"
#include "ktlb/process.h"
#include "ktlb/watch.h"
#include "ktlb/group.h"
#include "ktlb/stream.h"
#include "ktlb/trace.h"
#include "ktlb/sample.h"
#include "ktlb/tracer.h"
#include "ktlb/recorder.h"
#include "ktlb/config.h"
#include "ktlb/replay.h"
#include "ktlb/advice.h"
#include "ktlb/probe.h"
#ifndef KTLB_NO_COMPAT
#include "ktlb/compat.h"
#endif
/* clang-format on */

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
