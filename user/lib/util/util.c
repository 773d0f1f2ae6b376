// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "util/util.h"

void ktlb_error_set(struct ktlb_error *error, int code, const char *format, ...)
{
	char message[sizeof(error->message)]; /* an argument may be the old message */
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	memcpy(error->message, message, sizeof(message));
	error->code = code;
}

void *ktlb_zalloc(size_t bytes, struct ktlb_error *error)
{
	void *block = calloc(1, bytes);

	if (!block)
		ktlb_no_memory(error);
	return block;
}

int ktlb_grow(void *array, size_t *capacity, size_t nr, size_t item_bytes)
{
	size_t wanted = ktlb_max(nr, ktlb_max(16, *capacity * 2));
	void *items;

	memcpy(&items, array, sizeof(items));
	items = reallocarray(items, wanted, item_bytes);
	if (!items)
		return -ENOMEM;
	memcpy(array, &items, sizeof(items));
	*capacity = wanted;
	return 0;
}

char *ktlb_read_file(int dir, const char *path)
{
	int fd = openat(dir, path, O_RDONLY | O_CLOEXEC), saved;
	size_t length = 0, capacity = 0;
	char *text = NULL;

	if (fd < 0)
		return NULL;
	while (!ktlb_grow(&text, &capacity, length + 8192, 1)) {
		ssize_t n;

		while ((n = read(fd, text + length, capacity - length - 1)) > 0) {
			length += n;
			if (capacity - length < 4096)
				break;
		}
		if (n < 0)
			break;
		if (!n) {
			close(fd);
			text[length] = 0;
			return text;
		}
	}
	saved = errno;
	close(fd);
	free(text);
	errno = saved;
	return NULL;
}

u64 ktlb_now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

void ktlb_sleep_ms(unsigned int ms)
{
	nanosleep(&(struct timespec){ ms / 1000, ms % 1000 * 1000000L }, NULL);
}

unsigned int ktlb_nr_cpus(void)
{
	cpu_set_t set;

	return sched_getaffinity(0, sizeof(set), &set) ? 1 : CPU_COUNT(&set);
}

bool ktlb_have_avx2(void)
{
#ifdef __x86_64__
	return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
	       !getenv("KTLB_PORTABLE");
#else
	return false;
#endif
}

int ktlb_copy_sized(void *to, size_t size, const void *from, struct ktlb_error *error)
{
	size_t given = from ? *(const size_t *)from : 0;

	memset(to, 0, size);
	if (from && given < sizeof(given))
		return ktlb_fail(error, EINVAL, "a struct has no size: make it with KTLB_SIZED()");
	for (size_t i = size; i < given; i++) {
		if (((const char *)from)[i])
			return ktlb_fail(error, E2BIG,
					 "the program uses a feature that libktlb " KTLB_VERSION
					 " lacks: upgrade the library");
	}
	if (from)
		memcpy(to, from, ktlb_min(size, given));
	*(size_t *)to = size;
	return 0;
}
