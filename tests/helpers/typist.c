// SPDX-License-Identifier: GPL-2.0
/* typist KEYS CMD...: runs a command on a pty, types once it has drawn, and gives its status. */
#include <pty.h>

#include "helper.h"

int main(int argc, char **argv)
{
	char screen[4096];
	int pty, status;
	pid_t child;

	must(argc >= 3);
	alarm(120);
	child = forkpty(&pty, NULL, NULL, &(struct winsize){ 24, 80 });
	if (!child)
		must(!execvp(argv[2], argv + 2));
	must(child > 0 && read(pty, screen, sizeof(screen)) > 0);
	must(write(pty, argv[1], strlen(argv[1])) > 0);
	while (read(pty, screen, sizeof(screen)) > 0)
		continue;
	must(waitpid(child, &status, 0) == child);
	return status != 0;
}
