// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tracer/launch.h"

#define TOOL "ktlb-amd64-linux"
#define LIB_VARIABLE "VALGRIND_LIB="

static const char *const valgrind_flags[] = {
	"--tool=ktlb",
	"--command-line-only=yes",
	"--quiet",
	"--vgdb=no",
	"--trace-children=yes",
	"--run-libc-freeres=no",
	"--run-cxx-freeres=no",
};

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

/* Debian's valgrind is a script that changes how the program allocates, so go past it. */
static bool find_valgrind(char *path)
{
	size_t length;

	if (!find_program("valgrind", path))
		return false;
	length = strlen(path);
	snprintf(path + length, PATH_MAX - length, ".bin");
	if (!is_program(path))
		path[length] = 0;
	return true;
}

/* Beside the running program in a build tree or under its prefix, or where it was installed. */
static bool find_tool(char *directory)
{
	char self[PATH_MAX] = "", tool[2 * PATH_MAX];
	const char *places[] = { "/tracer", "/../libexec/ktlb", KTLB_TRACER_DIR };

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) > 0)
		*strrchr(self, '/') = 0;
	for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
		snprintf(tool, sizeof(tool), "%s%s/" TOOL, i + 1 < ARRAY_SIZE(places) ? self : "",
			 places[i]);
		if (!is_program(tool))
			continue;
		*strrchr(tool, '/') = 0;
		return realpath(tool, directory);
	}
	return false;
}

static size_t count(char *const *list)
{
	size_t nr = 0;

	while (list[nr])
		nr++;
	return nr;
}

/* Only async-signal-safe calls: the caller may have threads. */
static void become_valgrind(const char **arguments, const char **environment,
			    const struct ktlb_command_options *options)
{
	sigset_t none;

	for (int fd = 0; options->stdio && fd < 3; fd++)
		dup2(options->stdio[fd], fd);
	if (options->thp != KTLB_THP_SYSTEM)
		prctl(PR_SET_THP_DISABLE, options->thp == KTLB_THP_OFF, 0, 0, 0);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	execve(arguments[0], (char **)arguments, (char **)environment);
	_exit(127);
}

static pid_t spawn(const char *valgrind, const char *tool_variable, const char *ring_flag,
		   char *const argv[], const struct ktlb_command_options *options)
{
	const char **arguments =
		calloc(count(argv) + ARRAY_SIZE(valgrind_flags) + 4, sizeof(char *));
	const char **environment = calloc(count(environ) + 2, sizeof(char *)), **at;
	pid_t pid = -1;

	if (arguments && environment) {
		arguments[0] = valgrind;
		at = mempcpy(arguments + 1, valgrind_flags, sizeof(valgrind_flags));
		*at++ = ring_flag;
		*at++ = "--";
		memcpy(at, argv, count(argv) * sizeof(*argv));
		at = environment;
		*at++ = tool_variable;
		for (char **variable = environ; *variable; variable++) {
			if (strncmp(*variable, LIB_VARIABLE, strlen(LIB_VARIABLE)) != 0)
				*at++ = *variable;
		}
		pid = fork();
	}
	if (!pid)
		become_valgrind(arguments, environment, options);
	free(arguments);
	free(environment);
	return pid;
}

pid_t launch_traced(char *const argv[], const struct ktlb_command_options *options, int ring_fd,
		    struct ktlb_error *error)
{
	char path[PATH_MAX], tool_variable[sizeof(LIB_VARIABLE) + PATH_MAX] = LIB_VARIABLE,
								  ring_flag[64];
	pid_t pid;

	if (!find_program(argv[0], path))
		return ktlb_fail(
			error, ENOENT,
			"cannot run '%s': command not found, or not executable: check its name, its mode and PATH",
			argv[0]);
	if (!find_valgrind(path))
		return ktlb_fail(error, ENOPKG,
				 "Valgrind is not on PATH: install it with 'apt install valgrind'");
	if (!find_tool(tool_variable + strlen(LIB_VARIABLE)))
		return ktlb_fail(error, ENOPKG,
				 "ktlb's Valgrind tool is not in " KTLB_TRACER_DIR
				 ": install valgrind, then build and install ktlb again");
	/* By path, so that the program has no extra descriptor and an exec finds the ring again. */
	snprintf(ring_flag, sizeof(ring_flag), "--ring=/proc/%d/fd/%d", getpid(), ring_fd);
	pid = spawn(path, tool_variable, ring_flag, argv, options);
	return pid > 0 ? pid :
			 ktlb_fail(error, errno,
				   "cannot start Valgrind: %m: free some memory or processes");
}
