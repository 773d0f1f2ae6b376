// SPDX-License-Identifier: GPL-2.0
/* The tool is Valgrind itself, with our code linked in. It is run from a descriptor. */
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/account.h"
#include "tracer/launch.h"
#include "tracer/programs.h"
#include "tracer/ring.h"

#define LIB_VARIABLE "VALGRIND_LIB="
/* For threads that have exited, but whose places Valgrind has yet to free. */
#define SPARE_THREADS 48

struct launch {
	const struct ktlb_command_options *options;
	struct account account;
	int tool, door;
	char program[PATH_MAX], lib_variable[sizeof(LIB_VARIABLE) + PATH_MAX];
	char sockets_flag[32], threads_flag[32], stack_flag[48];
	const char **arguments, **environment;
};

/* What the child sends back if it cannot run the tool. */
struct failure {
	enum {
		AT_USER,
		AT_PROGRAM,
		AT_TOOL
	} step;
	int code;
};

static size_t count(char *const *list)
{
	size_t nr = 0;

	while (list && list[nr])
		nr++;
	return nr;
}

static bool make_arguments(struct launch *launch, char *const argv[])
{
	const char *flags[] = {
		"valgrind",
		"--tool=ktlb",
		"--command-line-only=yes",
		"--quiet",
		"--vgdb=no",
		"--trace-children=yes",
		"--run-libc-freeres=no",
		"--run-cxx-freeres=no",
		"--valgrind-stacksize=262144", /* for each thread, and Valgrind touches all of it */
#ifdef __aarch64__
		/* The tool's stores between an exclusive load and its store would fail that for
		   ever. */
		"--sim-hints=fallback-llsc",
#endif
		launch->threads_flag,
		launch->stack_flag,
		launch->sockets_flag,
		"--",
	};

	snprintf(launch->threads_flag, sizeof(launch->threads_flag), "--max-threads=%d",
		 MAX_TRACED_THREADS + SPARE_THREADS);
	snprintf(launch->stack_flag, sizeof(launch->stack_flag), "--main-stacksize=%llu",
		 (u64)MAX_STACK_GIB << 30);
	snprintf(launch->sockets_flag, sizeof(launch->sockets_flag), SOCKETS_OPTION "%d",
		 launch->door);
	launch->arguments = calloc(ARRAY_SIZE(flags) + count(argv) + 1, sizeof(char *));
	if (launch->arguments)
		memcpy(mempcpy(launch->arguments, flags, sizeof(flags)), argv,
		       count(argv) * sizeof(*argv));
	return launch->arguments;
}

static bool make_environment(struct launch *launch)
{
	const char **at = calloc(count(environ) + ACCOUNT_VARIABLES + 2, sizeof(char *));
	bool changes_user = launch->options->user;

	launch->environment = at;
	if (!at)
		return false;
	*at++ = launch->lib_variable;
	for (size_t i = 0; changes_user && i < ACCOUNT_VARIABLES; i++)
		*at++ = launch->account.variables[i];
	for (char **variable = environ; variable && *variable; variable++) {
		if (strncmp(*variable, LIB_VARIABLE, strlen(LIB_VARIABLE)) != 0 &&
		    !(changes_user && account_hides(*variable)))
			*at++ = *variable;
	}
	return true;
}

/* Only async-signal-safe calls: the caller may have threads. Returns only if it fails. */
static struct failure become_valgrind(const struct launch *launch)
{
	const struct ktlb_command_options *options = launch->options;
	int tool = fcntl(launch->tool, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	sigset_t none;

	for (int fd = 0; options->stdio && fd < 3; fd++)
		dup2(options->stdio[fd], fd);
	if (options->thp != KTLB_THP_SYSTEM)
		prctl(PR_SET_THP_DISABLE, options->thp == KTLB_THP_OFF, 0, 0, 0);
	if (options->user && !account_become(&launch->account))
		return (struct failure){ AT_USER, errno };
	if (options->user && access(launch->program, R_OK | X_OK))
		return (struct failure){ AT_PROGRAM, errno };
	fcntl(launch->door, F_SETFD, 0);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	fexecve(tool, (char **)launch->arguments, (char **)launch->environment);
	return (struct failure){ AT_TOOL, errno };
}

static int explain(const struct launch *launch, struct failure failure, struct ktlb_error *error)
{
	const char *user = launch->options->user, *cause = strerror(failure.code);

	if (failure.step == AT_USER)
		return ktlb_fail(error, failure.code,
				 "cannot become user '%s': %s: run ktlb as root, or drop --user",
				 user, cause);
	if (failure.step == AT_PROGRAM)
		return ktlb_fail(
			error, failure.code,
			"user '%s' cannot run %s: %s: move it to where that user can read and run it",
			user, launch->program, cause);
	return ktlb_fail(error, failure.code, "cannot start Valgrind: %s: %s", cause,
			 failure.code == ENOMEM || failure.code == EAGAIN ?
				 "free some memory or processes" :
				 "check the limits of ulimit -a, and that ktlb's tool may be run");
}

static pid_t spawn(const struct launch *launch, struct ktlb_error *error)
{
	struct failure failure;
	int report[2];
	bool failed;
	pid_t pid;

	if (pipe2(report, O_CLOEXEC))
		return explain(launch, (struct failure){ AT_TOOL, errno }, error);
	pid = fork();
	if (!pid) {
		failure = become_valgrind(launch);
		_exit(write(report[1], &failure, sizeof(failure)) > 0 ? 126 : 127);
	}
	failure = (struct failure){ AT_TOOL, errno };
	close(report[1]);
	failed = pid < 0 || TEMP_FAILURE_RETRY(read(report[0], &failure, sizeof(failure))) > 0;
	close(report[0]);
	if (failed && pid > 0)
		TEMP_FAILURE_RETRY(waitpid(pid, NULL, 0));
	return failed ? explain(launch, failure, error) : pid;
}

pid_t launch_traced(char *const argv[], const struct ktlb_command_options *options, int door,
		    struct ktlb_error *error)
{
	struct launch launch = { .options = options, .door = door, .lib_variable = LIB_VARIABLE };
	pid_t pid;

	if (programs_find_command(argv[0], launch.program, error))
		return ktlb_error_code(error);
	launch.tool = programs_open_tool(launch.lib_variable + strlen(LIB_VARIABLE), error);
	if (launch.tool < 0)
		return launch.tool;
	if (options->user && account_find(&launch.account, options->user, error))
		pid = ktlb_error_code(error);
	else if (!make_arguments(&launch, argv) || !make_environment(&launch))
		pid = ktlb_no_memory(error);
	else
		pid = spawn(&launch, error);
	free(launch.arguments);
	free(launch.environment);
	account_free(&launch.account);
	close(launch.tool);
	return pid;
}
