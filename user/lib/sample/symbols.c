// SPDX-License-Identifier: GPL-2.0
/* The names of the functions of one live process. */
#include <fcntl.h>
#include <libiberty/demangle.h>
#include <search.h>
#include <setjmp.h>
#include <stdio.h>
#include <unistd.h>

#undef ARRAY_SIZE /* libiberty has its own */

#include "mapping/process.h"
#include "mapping/task.h"
#include "sample/image.h"
#include "sample/layout.h"
#include "sample/perf_map.h"

/* The VMAs are read again sooner for an address that they lack than for one that they have. */
#define UNKNOWN_AGE_MS 100
#define KNOWN_AGE_MS 1000
#define PERF_MAP_AGE_MS 250
/* Each kind of reading takes at most one part in this many of the time. */
#define UNKNOWN_DUTY 200
#define KNOWN_DUTY 20000
#define PERF_MAP_DUTY 50
#define MAX_NAME_BYTES 1024

struct file {
	u64 device, inode;
	struct image *image; /* may be NULL */
};

struct ktlb_symbols {
	pid_t pid;
	int dir;
	u64 start_ticks;
	struct layout layout;
	struct file *files;
	size_t nr, capacity;
	struct perf_map jit;
	u64 jit_due_ms;
	void *names; /* a tsearch() tree of all that were returned */
};

struct ktlb_symbols *ktlb_symbols_open(pid_t pid)
{
	struct ktlb_symbols *symbols = calloc(1, sizeof(*symbols));
	struct task_stat stat;
	char path[32];

	if (!symbols)
		return NULL;
	snprintf(path, sizeof(path), "/proc/%d", pid);
	symbols->pid = pid;
	symbols->dir = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
	if (!task_read_stat(symbols->dir, &stat))
		symbols->start_ticks = stat.start_ticks;
	return symbols;
}

static int open_thread(const struct ktlb_symbols *symbols)
{
	pid_t tid;

	return task_open_live_thread(symbols->dir, &tid);
}

/* Once the process is gone, the last VMAs still name its code. */
static const struct ktlb_vma *vma_at(struct ktlb_symbols *symbols, u64 ip)
{
	const struct ktlb_vma *vma = layout_find(&symbols->layout, ip);
	bool known = vma && vma->perms & KTLB_PERM_X;
	int dir;

	if (!layout_is_due(&symbols->layout, known ? KNOWN_AGE_MS : UNKNOWN_AGE_MS,
			   known ? KNOWN_DUTY : UNKNOWN_DUTY))
		return vma;
	dir = open_thread(symbols);
	layout_read(&symbols->layout, dir);
	if (dir >= 0)
		close(dir);
	return layout_find(&symbols->layout, ip);
}

static const struct image *image_of(struct ktlb_symbols *symbols, const struct ktlb_vma *vma)
{
	struct file *file;
	int dir;

	for (file = symbols->files; file < symbols->files + symbols->nr; file++) {
		if (file->device == vma->device && file->inode == vma->inode)
			return file->image;
	}
	if (ktlb_reserve(symbols->files, symbols->capacity, symbols->nr + 1))
		return NULL;
	file = &symbols->files[symbols->nr++];
	*file = (struct file){ vma->device, vma->inode, image_get(symbols->dir, vma) };
	/* The main thread may have exited, and with it the process's own links in /proc. */
	if (!file->image && (dir = open_thread(symbols)) >= 0) {
		file->image = image_get(dir, vma);
		close(dir);
	}
	return file->image;
}

static const char *jit_name(struct ktlb_symbols *symbols, u64 ip)
{
	u64 now = ktlb_now_ms();
	int dir;

	if (now >= symbols->jit_due_ms) {
		dir = open_thread(symbols);
		if (dir >= 0) {
			perf_map_update(&symbols->jit, symbols->pid, dir, symbols->start_ticks);
			close(dir);
		}
		symbols->jit_due_ms =
			now + ktlb_max(PERF_MAP_AGE_MS, (ktlb_now_ms() - now) * PERF_MAP_DUTY);
	}
	return perf_map_name(&symbols->jit, ip);
}

static int by_text(const void *a, const void *b)
{
	return strcmp(a, b);
}

/* A copy of @name that lasts until the close. */
static const char *keep(struct ktlb_symbols *symbols, const char *name)
{
	char **found = tfind(name, &symbols->names, by_text), *copy;

	if (found)
		return *found;
	copy = strdup(name);
	if (copy && tsearch(copy, &symbols->names, by_text))
		return copy;
	free(copy);
	return "[unknown]";
}

struct demangled {
	char text[MAX_NAME_BYTES];
	size_t length;
	jmp_buf full;
};

/* A short symbol can stand for gigabytes of text. The demangler allocates nothing, so leave it. */
static void append(const char *text, size_t length, void *context)
{
	struct demangled *name = context;
	size_t room = sizeof(name->text) - 1 - name->length;

	memcpy(name->text + name->length, text, ktlb_min(length, room));
	name->length += ktlb_min(length, room);
	name->text[name->length] = 0;
	if (length > room)
		longjmp(name->full, 1); /* NOLINT(cert-err52-cpp) */
}

/* Without the parameters, as perf shows them, so that overloads share a name. */
static bool demangle(const char *symbol, struct demangled *name)
{
	name->length = 0;
	if (setjmp(name->full)) /* NOLINT(cert-err52-cpp) */
		return true;
	return cplus_demangle_v3_callback(symbol, DMGL_ANSI, append, name) && name->length;
}

const char *ktlb_symbols_name(struct ktlb_symbols *symbols, uint64_t ip)
{
	const struct ktlb_vma *vma = vma_at(symbols, ip);
	const struct image *image = vma && vma->inode ? image_of(symbols, vma) : NULL;
	const char *symbol = NULL;
	struct demangled name;

	if (image)
		symbol = image_symbol(image,
				      ip - (vma->range.start << ktlb_page_shift()) + vma->offset);
	if (symbol)
		return keep(symbols, demangle(symbol, &name) ? name.text : symbol);
	symbol = jit_name(symbols, ip);
	if (symbol)
		return keep(symbols, symbol);
	if (vma && !strcmp(vma->name, "[vdso]"))
		return "[vdso]";
	if (!vma || !vma->inode)
		return "[unknown]";
	symbol = strrchr(vma->name, '/');
	snprintf(name.text, sizeof(name.text), "[%s]", symbol ? symbol + 1 : vma->name);
	return keep(symbols, name.text);
}

void ktlb_symbols_close(struct ktlb_symbols *symbols)
{
	if (!symbols)
		return;
	for (size_t i = 0; i < symbols->nr; i++)
		image_put(symbols->files[i].image);
	if (symbols->dir >= 0)
		close(symbols->dir);
	ktlb_vmas_free(&symbols->layout.vmas);
	perf_map_destroy(&symbols->jit);
	tdestroy(symbols->names, free);
	free(symbols->files);
	free(symbols);
}
