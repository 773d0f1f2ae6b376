// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/output.h"

#define MAX_PENDING 4

volatile sig_atomic_t interrupted;
static struct ktlb_stream *_Atomic stream_to_stop;
static atomic_bool stops_gently;
static const char *_Atomic pending[MAX_PENDING];

static void on_signal(int number, siginfo_t *info, void *context)
{
	struct ktlb_stream *stream = stream_to_stop;
	int saved = errno;

	/* Let the write that passed the file size limit fail with EFBIG, and be reported. */
	if (number == SIGXFSZ)
		return;
	interrupted = number;
	/* A signal from the terminal has reached the traced command too: do not send it twice. */
	if (stream)
		ktlb_stream_stop(stream, info->si_code == SI_KERNEL ? 0 : number);
	for (size_t i = 0; !stops_gently && i < MAX_PENDING; i++) {
		if (pending[i])
			unlink(pending[i]);
	}
	if (!stops_gently) {
		signal(number, SIG_DFL);
		raise(number);
	}
	errno = saved;
}

static void catch_signals(void)
{
	static const int numbers[] = { SIGINT, SIGTERM, SIGHUP, SIGXFSZ };
	struct sigaction action = { .sa_sigaction = on_signal,
				    .sa_flags = SA_SIGINFO | SA_RESTART },
			 old;

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		/* Leave alone a signal that is ignored (as under nohup) or handled (as in ktlbtop).
		 */
		if (!sigaction(numbers[i], NULL, &old) &&
		    (old.sa_handler == SIG_DFL ||
		     (old.sa_handler == SIG_IGN && stops_gently && numbers[i] == SIGINT)))
			sigaction(numbers[i], &action, NULL);
	}
}

void stop_on_signals(struct ktlb_stream *stream)
{
	stream_to_stop = stream;
	stops_gently = true;
	catch_signals();
}

bool sleep_until(u64 due_ms)
{
	for (u64 now; !interrupted && (now = ktlb_now_ms()) < due_ms;)
		ktlb_sleep_ms(ktlb_min(due_ms - now, 200));
	return !interrupted;
}

static void swap_pending(const char *old, const char *new)
{
	for (size_t i = 0; i < MAX_PENDING; i++) {
		if (pending[i] == old) {
			pending[i] = new;
			return;
		}
	}
}

static int cannot_write(const struct output *output)
{
	return fail("cannot write %s: %m: %s", output->name,
		    errno == ENOSPC || errno == EFBIG || errno == EDQUOT ?
			    "free some space" :
			    "check the path and its permissions");
}

static FILE *open_temporary(struct output *output, const struct stat *old)
{
	mode_t mask = umask(0);
	int fd;

	umask(mask);
	output->path = old ? realpath(output->name, NULL) : strdup(output->name);
	if (!output->path || (old && access(output->path, W_OK)) ||
	    asprintf(&output->temporary, "%.*s.ktlb-XXXXXX",
		     (int)(basename(output->path) - output->path), output->path) < 0)
		return NULL;
	fd = mkostemp(output->temporary, O_CLOEXEC);
	if (fd < 0)
		return NULL;
	swap_pending(NULL, output->temporary);
	fchmod(fd, old ? old->st_mode & 0777 : 0666 & ~mask);
	if (old && fchown(fd, old->st_uid, old->st_gid))
		errno = 0; /* only root can keep another's ownership */
	return fdopen(fd, "w");
}

int output_open(struct output *output, const char *path, FILE *otherwise)
{
	struct stat old;
	bool exists;

	*output = (struct output){ .file = path ? stdout : otherwise, .name = "the output" };
	catch_signals();
	if (!path || !strcmp(path, "-"))
		return 0;
	output->name = path;
	exists = !stat(path, &old);
	if (exists && (!S_ISREG(old.st_mode) || !strncmp(path, "/dev/std", 8) ||
		       !strncmp(path, "/dev/fd/", 8)))
		output->file = fopen(path, "ae");
	else
		output->file = open_temporary(output, exists ? &old : NULL);
	return output->file ? 0 : output_close(output, cannot_write(output));
}

static void forget_temporary(struct output *output)
{
	swap_pending(output->temporary, NULL);
	free(output->temporary);
	output->temporary = NULL;
}

int output_publish(struct output *output)
{
	if (fflush(output->file) || ferror(output->file) ||
	    (output->temporary && rename(output->temporary, output->path)))
		return cannot_write(output);
	forget_temporary(output);
	return 0;
}

int output_close(struct output *output, int status)
{
	if (!status && output->file)
		status = output_publish(output);
	if (output->file && output->file != stdout && output->file != stderr &&
	    fclose(output->file) && !status)
		status = cannot_write(output);
	if (output->temporary)
		unlink(output->temporary);
	forget_temporary(output);
	free(output->path);
	*output = (struct output){ 0 };
	return status;
}
