// SPDX-License-Identifier: GPL-2.0
#include <signal.h>

#include "copy/pauser/signals.h"

#define IGNORED_BY_DEFAULT \
	(SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGCONT) | SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGWINCH))
/*
 * C libraries keep this signal for themselves, and do not let a program block it. The handlers
 * of glibc, musl and Go return at once unless another thread has left them some work.
 */
#define LIBRARY_SIGNAL 33

static const char *field(const char *text, const char *name)
{
	const char *line = strstr(text, name);

	return line ? line + strlen(name) : "";
}

bool status_read(int dir, struct thread_status *status)
{
	char *text = ktlb_read_file(dir, "status");

	if (!text)
		return false;
	/* The thread chooses its name, but the kernel escapes a newline in it. */
	*status = (struct thread_status){
		.state = *field(text, "\nState:\t"),
		.tracer = (pid_t)strtol(field(text, "\nTracerPid:"), NULL, 10),
		.pending = strtoull(field(text, "\nSigPnd:"), NULL, 16),
		.pending_for_process = strtoull(field(text, "\nShdPnd:"), NULL, 16),
		.blocked = strtoull(field(text, "\nSigBlk:"), NULL, 16),
		.caught = strtoull(field(text, "\nSigCgt:"), NULL, 16),
		.ignored = strtoull(field(text, "\nSigIgn:"), NULL, 16),
	};
	status->ignored |= IGNORED_BY_DEFAULT & ~status->caught;
	free(text);
	return status->state && status->state != 'Z' && status->state != 'X';
}

int signal_for_pausing(const struct thread_status *status)
{
	/* Not SIGCONT, which wakes stopped threads, nor SIGCHLD, which programs often wait for. */
	static const int candidates[] = { SIGURG, SIGWINCH, SIGPIPE };
	u64 unseen = status->ignored & ~status->blocked;

	for (size_t i = 0; i < ARRAY_SIZE(candidates); i++) {
		if (unseen & SIGNAL_BIT(candidates[i]))
			return candidates[i];
	}
	return status->caught & ~status->blocked & SIGNAL_BIT(LIBRARY_SIGNAL) ? LIBRARY_SIGNAL : 0;
}
