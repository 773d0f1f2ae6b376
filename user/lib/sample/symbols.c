// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "sample/image.h"
#include "sample/symbols.h"
#include "mapping/process.h"

#define REFRESH_MS 250
/* Reading the VMAs takes no more than one part in this many of the time. */
#define REFRESH_DUTY 200

struct file {
	u64 device, inode;
	char *label; /* its name in brackets */
	struct image image;
};

struct ktlb_symbols {
	pid_t pid;
	int dir;
	struct ktlb_vmas vmas;
	u64 due_ms, code_hash;
	struct file *files;
	size_t nr, capacity;
};

struct ktlb_symbols *ktlb_symbols_open(pid_t pid)
{
	struct ktlb_symbols *symbols = calloc(1, sizeof(*symbols));
	char path[32];

	if (!symbols)
		return NULL;
	snprintf(path, sizeof(path), "/proc/%d", pid);
	symbols->pid = pid;
	symbols->dir = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
	return symbols;
}

u64 symbols_refresh(struct ktlb_symbols *symbols)
{
	struct ktlb_vmas fresh = { 0 };
	u64 now = ktlb_now_ms();

	if (now < symbols->due_ms)
		return symbols->code_hash;
	/* Once the process is gone, the last VMAs still name its code. */
	if (!vmas_read(symbols->dir, &fresh)) {
		ktlb_vmas_free(&symbols->vmas);
		symbols->vmas = fresh;
	} else {
		ktlb_vmas_free(&fresh);
	}
	symbols->code_hash = 0;
	for (size_t i = 0; i < symbols->vmas.nr; i++) {
		const struct ktlb_vma *vma = &symbols->vmas.at[i];

		if (vma->perms & KTLB_PERM_X)
			symbols->code_hash =
				symbols->code_hash * 31 + (vma->range.start ^ vma->inode);
	}
	symbols->due_ms = now + ktlb_max(REFRESH_MS, (ktlb_now_ms() - now) * REFRESH_DUTY);
	return symbols->code_hash;
}

bool symbols_is_mapped(const struct ktlb_symbols *symbols, u64 address)
{
	const struct ktlb_vma *vma = vmas_find(&symbols->vmas, address >> KTLB_PAGE_SHIFT);

	return vma && vma->perms;
}

/* Opening a device or a FIFO can have effects, so look before opening. */
static int open_regular(int dir, const char *path)
{
	struct stat status;

	if (fstatat(dir, path, &status, 0) || !S_ISREG(status.st_mode))
		return -1;
	return openat(dir, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
}

static int open_mapped_file(const struct ktlb_symbols *symbols, const struct ktlb_vma *vma)
{
	char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), "map_files/%llx-%llx", vma->range.start << KTLB_PAGE_SHIFT,
		 vma->range.end << KTLB_PAGE_SHIFT);
	fd = open_regular(symbols->dir, path);
	snprintf(path, sizeof(path), "root%s", vma->name);
	return fd >= 0 ? fd : open_regular(symbols->dir, path);
}

/* The file mapped at @ip, and the offset in it. */
static struct file *file_at(struct ktlb_symbols *symbols, u64 ip, u64 *offset)
{
	const struct ktlb_vma *vma = vmas_find(&symbols->vmas, ip >> KTLB_PAGE_SHIFT);
	struct file *file;

	if (!vma || !vma->inode)
		return NULL;
	*offset = ip - (vma->range.start << KTLB_PAGE_SHIFT) + vma->offset;
	for (size_t i = 0; i < symbols->nr; i++) {
		if (symbols->files[i].device == vma->device &&
		    symbols->files[i].inode == vma->inode)
			return &symbols->files[i];
	}
	if (ktlb_reserve(symbols->files, symbols->capacity, symbols->nr + 1))
		return NULL;
	file = &symbols->files[symbols->nr];
	*file = (struct file){ .device = vma->device, .inode = vma->inode };
	if (asprintf(&file->label, "[%s]", basename(vma->name)) < 0)
		return NULL;
	image_open(&file->image, open_mapped_file(symbols, vma));
	symbols->nr++;
	return file;
}

u64 symbols_function_start(struct ktlb_symbols *symbols, u64 ip)
{
	u64 offset = 0;
	const struct file *file = file_at(symbols, ip, &offset);
	const struct function *function = file ? image_find(&file->image, offset) : NULL;

	return function ? ip - (offset - function->offset) : ip;
}

size_t symbols_read_code(struct ktlb_symbols *symbols, u64 ip, void *buffer, size_t size)
{
	u64 offset = 0;
	const struct file *file = file_at(symbols, ip, &offset);
	/* Generated code has no file. It has just run, so its page is present. */
	struct iovec here = { buffer, size }, there = { (void *)(uintptr_t)ip, size };
	ssize_t n = file && file->image.fd >= 0 ?
			    pread(file->image.fd, buffer, size, (off_t)offset) :
			    process_vm_readv(symbols->pid, &here, 1, &there, 1, 0);

	return n < 0 ? 0 : n;
}

const char *ktlb_symbols_name(struct ktlb_symbols *symbols, uint64_t ip)
{
	const struct function *function;
	const struct file *file;
	u64 offset;

	symbols_refresh(symbols);
	file = file_at(symbols, ip, &offset);
	if (!file)
		return "[unknown]";
	function = image_find(&file->image, offset);
	return function && function->name &&
			       (!function->size || offset - function->offset < function->size) ?
		       function->name :
		       file->label;
}

void ktlb_symbols_close(struct ktlb_symbols *symbols)
{
	if (!symbols)
		return;
	for (size_t i = 0; i < symbols->nr; i++) {
		image_close(&symbols->files[i].image);
		free(symbols->files[i].label);
	}
	if (symbols->dir >= 0)
		close(symbols->dir);
	ktlb_vmas_free(&symbols->vmas);
	free(symbols->files);
	free(symbols);
}
