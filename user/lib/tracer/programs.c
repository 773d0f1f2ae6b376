// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "tracer/programs.h"
#include "tracer/ring.h"
#include "util/libexec.h"

#define TOOL "ktlb-" TRACED_PLATFORM
/* Beside the tool is a link to this file of Valgrind's, which every traced program loads. */
#define PRELOAD "vgpreload_core-" TRACED_PLATFORM ".so"

static bool is_program(const char *path)
{
	struct stat status;

	return !stat(path, &status) && S_ISREG(status.st_mode) && !access(path, X_OK);
}

static bool find_program(const char *name, char *path)
{
	const char *search = getenv("PATH");

	if (strchr(name, '/'))
		return snprintf(path, PATH_MAX, "%s", name) < PATH_MAX && is_program(path);
	for (search = search ? search : "/usr/bin:/bin";; search++) {
		int length = (int)strcspn(search, ":");

		if (snprintf(path, PATH_MAX, "%.*s/%s", length ? length : 1, length ? search : ".",
			     name) < PATH_MAX &&
		    is_program(path))
			return true;
		search += length;
		if (!*search)
			return false;
	}
}

int programs_find_command(const char *name, char *path, struct ktlb_error *error)
{
	unsigned char start[20] = { 0 };
	struct stat status;
	bool is_foreign;
	int fd;

	if (!find_program(name, path) || stat(path, &status))
		return ktlb_fail(error, ENOENT,
				 "cannot run '%s': command not found, or not executable: %s", name,
				 *name && !name[strspn(name, "0123456789")] ?
					 "for a running process, put -p before its PID" :
					 "check its name, its mode and PATH");
	if (status.st_mode & (S_ISUID | S_ISGID) ||
	    getxattr(path, "security.capability", NULL, 0) >= 0)
		return ktlb_fail(
			error, ENOTSUP,
			"Valgrind cannot run '%s', which is set-user-ID, set-group-ID or has capabilities: use --user in place of su or sudo, or " SAMPLE_INSTEAD,
			name);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return ktlb_fail(
			error, errno,
			"Valgrind cannot read '%s': %m: change its mode, or " SAMPLE_INSTEAD, name);
	is_foreign = read(fd, start, sizeof(start)) > 0 && is_foreign_elf(start);
	close(fd);
	return is_foreign ? ktlb_fail(error, ENOEXEC,
				      "cannot trace '%s', which is not a program for " TRACED_CPU
				      ": build it for that",
				      name) :
			    0;
}

/* A tool that was built under a strict umask is run from a copy in memory. Closes @fd. */
static int open_for_all(int fd)
{
	struct stat status;
	int copy;

	if (fd < 0 || fstat(fd, &status) || (status.st_mode & 0555) == 0555)
		return fd;
	copy = memfd_create(TOOL, MFD_CLOEXEC | MFD_ALLOW_SEALING);
	if (copy < 0)
		return fd;
	if (sendfile(copy, fd, NULL, status.st_size) != status.st_size ||
	    fcntl(copy, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW)) {
		close(copy);
		return fd;
	}
	close(fd);
	return copy;
}

int programs_open_tool(char *valgrind_directory, struct ktlb_error *error)
{
	char tool[PATH_MAX], preload[PATH_MAX + sizeof(PRELOAD)];
	bool found;
	int fd;

	if (!find_program("valgrind", tool))
		return ktlb_fail(error, ENOPKG,
				 "Valgrind is not on PATH: install it with 'apt install valgrind'");
	found = ktlb_find_libexec("tracer", TOOL, tool);
	snprintf(preload, sizeof(preload), "%.*s" PRELOAD, (int)(basename(tool) - tool), tool);
	if (!found || !realpath(preload, valgrind_directory))
		return ktlb_fail(
			error, ENOPKG,
			"ktlb's Valgrind tool is not in place, as %s is missing: install valgrind, then build and install ktlb again",
			found ? preload : tool);
	*strrchr(valgrind_directory, '/') = 0;
	fd = open_for_all(open(tool, O_RDONLY | O_CLOEXEC));
	return fd >= 0 ? fd : ktlb_fail(error, errno, "cannot open %s: %m: check its mode", tool);
}
