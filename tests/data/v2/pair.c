// SPDX-License-Identifier: GPL-2.0
/*
 * The program in recording.ktlb. Two threads read the same 300 pages, one after the other, and then
 * a child process runs this program again and reads 500. It was linked with -static.
 */
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

static volatile char pages[500][4096];

static void *read_pages(void *nr)
{
	for (size_t i = 0; i < (size_t)nr; i++)
		(void)pages[i][0];
	return NULL;
}

int main(int argc, char **argv)
{
	pthread_t thread;

	if (argc > 1)
		return read_pages((void *)500) != NULL;
	pthread_create(&thread, NULL, read_pages, (void *)300);
	pthread_join(thread, NULL);
	read_pages((void *)300);
	if (!fork())
		execl(argv[0], argv[0], "child", NULL);
	return wait(NULL) < 0;
}
