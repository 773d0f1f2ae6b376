// SPDX-License-Identifier: GPL-2.0
#include <gelf.h>
#include <unistd.h>

#include "sample/image.h"

/* Version 1, a 4-byte pointer and count, and a table of signed 4-byte offsets from the header. */
#define EH_FRAME_HDR "\x01\x1b\x03\x3b"
#define EH_TABLE_AT 12

static void add(struct image *image, u64 address, u64 size, const char *name)
{
	GElf_Phdr load;

	for (int i = 0; gelf_getphdr(image->elf, i, &load); i++) {
		if (load.p_type == PT_LOAD && address - load.p_vaddr < load.p_filesz &&
		    !ktlb_reserve(image->functions, image->capacity, image->nr + 1))
			image->functions[image->nr++] =
				(struct function){ address - load.p_vaddr + load.p_offset, size,
						   name };
	}
}

static void add_symbols(struct image *image)
{
	for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
		GElf_Shdr header;
		GElf_Sym symbol;
		Elf_Data *data;

		if (!gelf_getshdr(section, &header) ||
		    (header.sh_type != SHT_SYMTAB && header.sh_type != SHT_DYNSYM))
			continue;
		data = elf_getdata(section, NULL);
		for (int i = 0; data && gelf_getsym(data, i, &symbol); i++) {
			if (GELF_ST_TYPE(symbol.st_info) == STT_FUNC &&
			    symbol.st_shndx != SHN_UNDEF)
				add(image, symbol.st_value, symbol.st_size,
				    elf_strptr(image->elf, header.sh_link, symbol.st_name));
		}
	}
}

/* A stripped file still lists where its functions start, for the unwinder. */
static void add_unwind_table(struct image *image)
{
	GElf_Phdr header;

	for (int i = 0; gelf_getphdr(image->elf, i, &header); i++) {
		Elf_Data *data;

		if (header.p_type != PT_GNU_EH_FRAME)
			continue;
		data = elf_getdata_rawchunk(image->elf, (int64_t)header.p_offset, header.p_filesz,
					    ELF_T_BYTE);
		if (!data || data->d_size < EH_TABLE_AT ||
		    memcmp(data->d_buf, EH_FRAME_HDR, 4) != 0)
			continue;
		for (size_t at = EH_TABLE_AT; at + 8 <= data->d_size; at += 8) {
			int32_t start;

			memcpy(&start, (char *)data->d_buf + at, sizeof(start));
			add(image, header.p_vaddr + start, 0, NULL);
		}
	}
}

/* Of the entries for one function, the last has a name, with the fewest leading underscores. */
static int by_offset(const void *a, const void *b)
{
	const struct function *x = a, *y = b;

	if (x->offset != y->offset)
		return x->offset > y->offset ? 1 : -1;
	if (!x->name || !y->name)
		return !!x->name - !!y->name;
	return (int)strspn(y->name, "_") - (int)strspn(x->name, "_");
}

void image_open(struct image *image, int fd)
{
	*image = (struct image){ .fd = fd };
	elf_version(EV_CURRENT);
	image->elf = fd < 0 ? NULL : elf_begin(fd, ELF_C_READ, NULL);
	if (!image->elf || elf_kind(image->elf) != ELF_K_ELF)
		return;
	add_symbols(image);
	add_unwind_table(image);
	if (image->nr)
		qsort(image->functions, image->nr, sizeof(*image->functions), by_offset);
}

const struct function *image_find(const struct image *image, u64 offset)
{
	size_t low = 0, high = image->nr;

	while (low < high) {
		size_t mid = (low + high) / 2;

		if (image->functions[mid].offset > offset)
			high = mid;
		else
			low = mid + 1;
	}
	return low ? &image->functions[low - 1] : NULL;
}

void image_close(struct image *image)
{
	elf_end(image->elf);
	if (image->fd >= 0)
		close(image->fd);
	free(image->functions);
}
