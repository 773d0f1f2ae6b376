// SPDX-License-Identifier: GPL-2.0
#include <elfutils/libdwelf.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>
#include <zlib.h>

#include "sample/debug_file.h"
#include "sample/layout.h"

#define DEBUG_DIRECTORY "/usr/lib/debug"
#define MAX_ID_BYTES 64
/* A file with no build ID is matched by its checksum, unless it is larger than this. */
#define MAX_CHECKSUM_BYTES (1L << 30)

struct wanted {
	int dir;
	const unsigned char *id;
	int id_bytes; /* 0 if the program has no build ID */
	u32 crc;
};

bool is_plain_elf(int fd)
{
	char magic[SELFMAG];

	return pread(fd, magic, SELFMAG, 0) == SELFMAG && !memcmp(magic, ELFMAG, SELFMAG);
}

static bool has_build_id(int fd, const struct wanted *wanted)
{
	Elf *elf = elf_begin(fd, ELF_C_READ, NULL);
	const void *id;
	bool same = elf && dwelf_elf_gnu_build_id(elf, &id) == wanted->id_bytes &&
		    !memcmp(id, wanted->id, wanted->id_bytes);

	elf_end(elf);
	return same;
}

static bool has_checksum(int fd, u32 wanted)
{
	u8 buffer[16384];
	u32 crc = 0;
	ssize_t n;

	if (lseek(fd, 0, SEEK_END) > MAX_CHECKSUM_BYTES)
		return false;
	for (off_t at = 0;
	     at < MAX_CHECKSUM_BYTES && (n = pread(fd, buffer, sizeof(buffer), at)) > 0; at += n)
		crc = crc32(crc, buffer, n);
	return crc == wanted;
}

/* A debug file left from another build would give wrong names. */
static int open_matching(const struct wanted *wanted, const char *path)
{
	const int roots[] = { wanted->dir, -1 };

	for (size_t i = 0; i < ARRAY_SIZE(roots); i++) {
		int fd = open_in_root(roots[i], path, 0);

		if (fd < 0)
			continue;
		if (is_plain_elf(fd) &&
		    (wanted->id_bytes ? has_build_id(fd, wanted) : has_checksum(fd, wanted->crc)))
			return fd;
		close(fd);
	}
	return -1;
}

static int open_by_id(const struct wanted *wanted)
{
	char hex[2 * MAX_ID_BYTES + 1], path[PATH_MAX];

	if (wanted->id_bytes < 2 || wanted->id_bytes > MAX_ID_BYTES)
		return -1;
	for (size_t i = 0; i < (size_t)wanted->id_bytes; i++)
		snprintf(hex + 2 * i, 3, "%02x", wanted->id[i]);
	snprintf(path, sizeof(path), DEBUG_DIRECTORY "/.build-id/%.2s/%s.debug", hex, hex + 2);
	return open_matching(wanted, path);
}

/* The three places where GDB looks. */
static int open_by_link(const struct wanted *wanted, const char *program, const char *link)
{
	static const char *const places[][2] = { { "", "" },
						 { "", "/.debug" },
						 { DEBUG_DIRECTORY, "" } };
	const char *slash = strrchr(program, '/');
	char path[PATH_MAX];
	int fd = -1;

	for (size_t i = 0; slash && !strchr(link, '/') && fd < 0 && i < ARRAY_SIZE(places); i++) {
		snprintf(path, sizeof(path), "%s%.*s%s/%s", places[i][0], (int)(slash - program),
			 program, places[i][1], link);
		/* The link may have the program's own name, and the program has its own build ID.
		 */
		if (strcmp(path, program) != 0)
			fd = open_matching(wanted, path);
	}
	return fd;
}

int find_debug_file(Dwfl_Module *module, void **data, const char *module_name, Dwarf_Addr base,
		    const char *path, const char *link, GElf_Word link_crc, char **found_path)
{
	struct wanted wanted = { .dir = *(int *)*data, .crc = link_crc };
	GElf_Addr id_address;
	int fd;

	wanted.id_bytes = dwfl_module_build_id(module, &wanted.id, &id_address);
	if (wanted.id_bytes < 0)
		wanted.id_bytes = 0;
	fd = open_by_id(&wanted);
	if (fd < 0 && path && link)
		fd = open_by_link(&wanted, path, link);
	/* libdw takes any other errno for a failure, and then does not use the dynamic symbols. */
	errno = 0;
	return fd;
}
