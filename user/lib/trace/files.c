// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "trace/files.h"

#define MAX_DEPTH 16

/* What lies beside the traces in a directory or an archive. The last ones are DynamoRIO's. */
static const char *const side_files[] = {
	".*",	       "README*",      "LICEN[CS]E*",	"COPYING*",	   "*.md",
	"*.md5",       "*.sha256",     "*SUMS",		"Thumbs.db",	   "desktop.ini",
	"modules.log", "funclist.log", "encodings.bin", "*_schedule.bin*", "*.textproto",
	"kcore",       "kallsyms",
};

static bool is_side_file(void *context, const char *path)
{
	struct trace_files *files = context;
	const char *name = basename(path);

	if (!fnmatch("drmemtrace.*.raw", name, 0) || !fnmatch("drmemtrace.*.raw.*", name, 0)) {
		files->skipped_raw = true;
		return true;
	}
	for (size_t i = 0; i < ARRAY_SIZE(side_files); i++) {
		if (!fnmatch(side_files[i], name, FNM_CASEFOLD))
			return true;
	}
	return false;
}

int files_too_many(struct ktlb_error *error)
{
	return ktlb_fail(
		error, E2BIG,
		"a trace may have at most %d files: name fewer, or join those of one thread",
		MAX_TRACE_FILES);
}

static int add_file(struct trace_files *files, const char *path, struct ktlb_error *error)
{
	/* An archive stays in the list beside its members. */
	if (files->nr >= MAX_TRACE_FILES + (files->spool >= 0))
		return files_too_many(error);
	if (ktlb_reserve(files->at, files->capacity, files->nr + 1))
		return ktlb_no_memory(error);
	files->at[files->nr] = (struct trace_file){ strdup(path) };
	return files->at[files->nr++].path ? 0 : ktlb_no_memory(error);
}

static int add_path(struct trace_files *files, const char *path, unsigned int depth,
		    struct ktlb_error *error);

/* NOLINTNEXTLINE(misc-no-recursion): MAX_DEPTH bounds it. */
static int add_directory(struct trace_files *files, const char *path, unsigned int depth,
			 struct ktlb_error *error)
{
	const char *slash = path[strlen(path) - 1] == '/' ? "" : "/";
	struct dirent **entries;
	int nr, err = 0;

	if (depth == MAX_DEPTH)
		return ktlb_fail(error, ELOOP,
				 "%s is more than %d directories deep: name the traces themselves",
				 path, MAX_DEPTH);
	nr = scandir(path, &entries, NULL, versionsort);
	if (nr < 0)
		return ktlb_fail(error, errno, "cannot list %s: %m: check its permissions", path);
	for (int i = 0; i < nr; i++) {
		char *child;

		if (!err && !is_side_file(files, entries[i]->d_name)) {
			if (asprintf(&child, "%s%s%s", path, slash, entries[i]->d_name) < 0) {
				err = ktlb_no_memory(error);
			} else {
				err = add_path(files, child, depth + 1, error);
				free(child);
			}
		}
		free(entries[i]);
	}
	free(entries);
	return err;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static int add_path(struct trace_files *files, const char *path, unsigned int depth,
		    struct ktlb_error *error)
{
	struct stat status;

	if (strcmp(path, "-") != 0 ? stat(path, &status) : fstat(STDIN_FILENO, &status))
		return ktlb_fail(error, errno, "cannot open %s: %m: check the path", path);
	if (S_ISDIR(status.st_mode) && strcmp(path, "-") != 0)
		return add_directory(files, path, depth, error);
	/* Opening a pipe that happens to lie in a directory would wait for ever. */
	if (depth && !S_ISREG(status.st_mode))
		return ktlb_fail(error, EINVAL,
				 "%s is not a regular file: name the traces themselves", path);
	files->bytes += status.st_size;
	files->has_pipe |= !S_ISREG(status.st_mode);
	return add_file(files, path, error);
}

int files_list(struct trace_files *files, const char *const paths[], size_t nr_paths,
	       struct ktlb_error *error)
{
	size_t from_stdin = 0;
	int err = 0;

	*files = (struct trace_files){ .spool = -1 };
	for (size_t i = 0; i < nr_paths && !err; i++) {
		from_stdin += !strcmp(paths[i], "-");
		err = add_path(files, paths[i], 0, error);
	}
	if (!err && from_stdin > 1)
		return ktlb_fail(error, EINVAL,
				 "standard input can be read only once: name - once");
	return err;
}

void files_free(struct trace_files *files)
{
	for (size_t i = 0; i < files->nr; i++)
		free(files->at[i].path);
	free(files->at);
	if (files->spool >= 0)
		close(files->spool);
}

static int open_as(struct trace_files *files, size_t index, enum input_members members,
		   struct input *input, struct ktlb_error *error)
{
	const struct trace_file *file = &files->at[index];
	struct input_options options = {
		.members = members,
		.skip = is_side_file,
		.context = files,
		.fd = files->spool,
		.offset = file->offset,
		.size = file->size,
	};

	return input_open_with(input, file->path, &options, error);
}

int files_open(struct trace_files *files, size_t index, struct input *input,
	       struct ktlb_error *error)
{
	return open_as(files, index, INPUT_EACH_MEMBER, input, error);
}

static const char *spool_directory(void)
{
	const char *directory = secure_getenv("TMPDIR");

	return directory && *directory ? directory : "/tmp";
}

static int cannot_spool(const struct input *input, struct ktlb_error *error)
{
	return ktlb_fail(
		error, errno,
		"cannot copy %s to %s, to merge it by time: %m: set TMPDIR, or unpack the archive and name its directory",
		input->name, spool_directory());
}

static int open_spool(void)
{
	char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), "%s/ktlb-XXXXXX", spool_directory());
	fd = mkostemp(path, O_CLOEXEC);
	if (fd >= 0)
		unlink(path);
	return fd;
}

static int spool_member(struct trace_files *files, struct input *input, struct ktlb_error *error)
{
	u64 offset = files->spooled;
	int err = 0;

	if (files->spool < 0)
		files->spool = open_spool();
	if (files->spool < 0)
		return cannot_spool(input, error);
	while (!err && input_left(input)) {
		ssize_t n = write(files->spool, input->at, input_left(input));

		if (n < 0)
			return cannot_spool(input, error);
		input->at += n;
		files->spooled += n;
		err = input_fill(input, error);
	}
	if (!err)
		err = add_file(files, input->name, error);
	if (err)
		return err;
	files->at[files->nr - 1].offset = offset;
	files->at[files->nr - 1].size = files->spooled - offset;
	files->bytes += files->spooled - offset;
	return 0;
}

int files_spool_members(struct trace_files *files, size_t index, struct ktlb_error *error)
{
	struct input input;
	int more = open_as(files, index, INPUT_PACKED_MEMBERS, &input, error);

	if (!more)
		more = input_next_member(&input, error);
	input_close(&input);
	if (more <= 0)
		return more;

	more = open_as(files, index, INPUT_PACKED_MEMBERS, &input, error) ? ktlb_error_code(error) :
									    1;
	files->bytes -= input.file_bytes;
	while (more > 0) {
		more = spool_member(files, &input, error);
		if (!more)
			more = input_next_member(&input, error);
	}
	input_close(&input);
	return more ? more : 1;
}
