// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "sample/layout.h"
#include "sample/perf_map.h"

/* What lies past these is not read. */
#define MAX_FILE_BYTES (64 << 20)
#define MAX_FUNCTIONS (1 << 20)
#define MAX_LINE_BYTES 16384
#define MAX_NAME_BYTES 512
/* A line that claims more code than this is taken for garbage. */
#define MAX_FUNCTION_BYTES (64 << 20)
/* Times of files are coarse, and the clock may have been stepped. */
#define AGE_SLACK_SECONDS 2

/* The @index-th number, or with -1 the last, on the line of a status file that starts with @key. */
static long status_number(const char *status, const char *key, int index)
{
	const char *at = strstr(status, key);
	long number = -1;
	char *end;

	for (at = at ? at + strlen(key) : ""; *at == '\t'; at = end) {
		number = strtol(at, &end, 10);
		if (!index-- || end == at)
			break;
	}
	return number;
}

static time_t start_time(u64 start_ticks)
{
	struct timespec uptime;

	clock_gettime(CLOCK_BOOTTIME, &uptime);
	return time(NULL) - uptime.tv_sec + (time_t)(start_ticks / sysconf(_SC_CLK_TCK));
}

/* Only a file of the process's user or of root counts, and not one left by the PID's last owner. */
static int open_own(int dir, long pid, long user, time_t since, struct stat *file)
{
	char path[48];
	int fd;

	snprintf(path, sizeof(path), "/tmp/perf-%ld.map", pid);
	fd = open_in_root(dir, path, O_NOFOLLOW);
	if (fd < 0 || (!fstat(fd, file) && (file->st_uid == user || !file->st_uid) &&
		       file->st_mtime + AGE_SLACK_SECONDS >= since))
		return fd;
	close(fd);
	return -1;
}

/* A process in a container writes to its own /tmp, under the PID that it sees. */
static int open_map(pid_t pid, int dir, u64 start_ticks, struct stat *file)
{
	char *status = ktlb_read_file(dir, "status");
	long own_pid, user;
	int fd;

	if (!status)
		return -1;
	own_pid = status_number(status, "\nNStgid:", -1);
	user = status_number(status, "\nUid:", 1);
	free(status);
	fd = open_own(dir, own_pid > 0 ? own_pid : pid, user, start_time(start_ticks), file);
	return fd >= 0 ? fd : open_own(-1, pid, user, start_time(start_ticks), file);
}

static bool parse_hex(char **at, u64 *value)
{
	if (!isxdigit((u8) * *at))
		return false;
	errno = 0;
	*value = strtoull(*at, at, 16);
	if (errno || !isblank((u8) * *at))
		return false;
	*at += strspn(*at, " \t");
	return true;
}

static void add_line(struct perf_map *map, char *line)
{
	u64 start, size;
	size_t length;
	char *name;

	if (!parse_hex(&line, &start) || !parse_hex(&line, &size) || !size ||
	    size > MAX_FUNCTION_BYTES || start + size < start)
		return;
	length = strlen(line);
	while (length && isspace((u8)line[length - 1]))
		length--;
	length = ktlb_min(length, MAX_NAME_BYTES);
	if (!length || map->nr == MAX_FUNCTIONS ||
	    ktlb_reserve(map->functions, map->capacity, map->nr + 1) ||
	    ktlb_reserve(map->names, map->names_capacity, map->names_bytes + length + 1))
		return;
	map->functions[map->nr++] =
		(struct jit_function){ start, start + size, .name = map->names_bytes };
	name = map->names + map->names_bytes;
	for (size_t i = 0; i < length; i++)
		name[i] = (char)((u8)line[i] < ' ' || line[i] == '\x7f' ? '?' : line[i]);
	name[length] = 0;
	map->names_bytes += length + 1;
}

/* A last line with no newline may still be being written, so it waits for the next update. */
static void read_lines(struct perf_map *map, int fd)
{
	char buffer[MAX_LINE_BYTES];
	ssize_t n;

	while (map->offset < MAX_FILE_BYTES &&
	       (n = pread(fd, buffer, sizeof(buffer), (off_t)map->offset)) > 0) {
		char *line = buffer, *end;

		for (; (end = memchr(line, '\n', buffer + n - line)); line = end + 1) {
			*end = 0;
			if (!map->in_long_line)
				add_line(map, line);
			map->in_long_line = false;
		}
		if (line == buffer && (size_t)n < sizeof(buffer))
			break;
		map->in_long_line = line == buffer;
		map->offset += line == buffer ? n : line - buffer;
	}
}

static size_t read_tail(const struct perf_map *map, int fd, char *tail)
{
	size_t bytes = ktlb_min(map->offset, sizeof(map->tail));
	ssize_t n = pread(fd, tail, bytes, (off_t)(map->offset - bytes));

	return n < 0 ? 0 : n;
}

static int by_start(const void *a, const void *b)
{
	const struct jit_function *x = a, *y = b;

	return (x->start > y->start) - (x->start < y->start);
}

void perf_map_update(struct perf_map *map, pid_t pid, int dir, u64 start_ticks)
{
	char tail[sizeof(map->tail)];
	struct stat file;
	int fd = open_map(pid, dir, start_ticks, &file);
	size_t known;

	if (fd < 0)
		return;
	/* Node appends to the file, but Java writes it anew each time. */
	if (file.st_ino != map->inode || read_tail(map, fd, tail) != map->tail_bytes ||
	    memcmp(tail, map->tail, map->tail_bytes) != 0)
		perf_map_destroy(map);
	known = map->nr;
	map->inode = file.st_ino;
	read_lines(map, fd);
	map->tail_bytes = read_tail(map, fd, map->tail);
	close(fd);
	if (map->nr == known)
		return;
	qsort(map->functions, map->nr, sizeof(*map->functions), by_start);
	for (size_t i = 0; i < map->nr; i++)
		map->functions[i].reach =
			ktlb_max(map->functions[i].end, i ? map->functions[i - 1].reach : 0);
}

const char *perf_map_name(const struct perf_map *map, u64 ip)
{
	const struct jit_function *latest = NULL;
	size_t low = 0;

	for (size_t high = map->nr; low < high;) {
		size_t mid = (low + high) / 2;

		if (map->functions[mid].start > ip)
			high = mid;
		else
			low = mid + 1;
	}
	/* A JIT reuses its memory, so several lines may cover one address. */
	while (low && map->functions[--low].reach > ip) {
		const struct jit_function *function = &map->functions[low];

		if (function->end > ip && (!latest || function->name > latest->name))
			latest = function;
	}
	return latest ? map->names + latest->name : NULL;
}

void perf_map_destroy(struct perf_map *map)
{
	free(map->functions);
	free(map->names);
	*map = (struct perf_map){ 0 };
}
