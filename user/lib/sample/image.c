// SPDX-License-Identifier: GPL-2.0
#include <gelf.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sample/debug_file.h"
#include "sample/image.h"
#include "sample/layout.h"

/* A file chooses its own symbols, so these bound what one can make us keep. */
#define MAX_SYMBOL_BYTES 4096
#define MAX_NAMES_BYTES (256 << 20)
#define MAX_SEGMENTS 64

struct function {
	u64 offset, size;
	u32 name; /* where it is in the image's names */
	u32 rank; /* of the symbols of one function, the highest is shown */
};

struct image {
	struct image *next;
	unsigned int users;
	struct stat file;
	struct function *functions; /* by offset, then by rank */
	size_t nr, capacity;
	char *names;
	size_t names_bytes, names_capacity;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* for this list and each image's users */
static struct image *images;

/* Global before weak before local; then few leading underscores, as in malloc and __libc_malloc. */
static u32 rank_of(const GElf_Sym *symbol, const char *name)
{
	int binding = GELF_ST_BIND(symbol->st_info);

	return (binding != STB_LOCAL) << 8 | (15 - ktlb_min(strspn(name, "_"), 15)) << 4 |
	       (binding == STB_GLOBAL);
}

static void add_function(struct image *image, u64 offset, const GElf_Sym *symbol, const char *name)
{
	/* A debug file has the version in the name, as in memcpy@@GLIBC_2.14. */
	size_t length = strnlen(name, MAX_SYMBOL_BYTES), end;
	const char *version = memchr(name, '@', length);

	length = version ? (size_t)(version - name) : length;
	end = image->names_bytes + length + 1;
	if (!length || end > MAX_NAMES_BYTES ||
	    ktlb_reserve(image->names, image->names_capacity, end) ||
	    ktlb_reserve(image->functions, image->capacity, image->nr + 1))
		return;
	image->functions[image->nr++] =
		(struct function){ offset, symbol->st_size, image->names_bytes,
				   rank_of(symbol, name) };
	*(char *)mempcpy(image->names + image->names_bytes, name, length) = 0;
	image->names_bytes = end;
}

/* Assembly may give a function no size. It then ends at the next one, or with its section. */
static void guess_size(GElf_Sym *symbol, Elf *elf, GElf_Word section)
{
	GElf_Shdr header;

	if (!symbol->st_size && gelf_getshdr(elf_getscn(elf, section), &header))
		symbol->st_size = header.sh_addr + header.sh_size - symbol->st_value;
}

static void add_functions(struct image *image, Dwfl_Module *module)
{
	GElf_Phdr segments[MAX_SEGMENTS];
	size_t nr_segments = 0;
	GElf_Addr bias;
	Elf *elf = dwfl_module_getelf(module, &bias);
	int nr = elf ? dwfl_module_getsymtab(module) : 0;

	for (int i = 0; nr > 0 && i < MAX_SEGMENTS && gelf_getphdr(elf, i, &segments[nr_segments]);
	     i++)
		nr_segments += segments[nr_segments].p_type == PT_LOAD;
	for (int i = 0; i < nr; i++) {
		GElf_Addr address;
		GElf_Word section;
		GElf_Sym symbol;
		Elf *source;
		const char *name = dwfl_module_getsym_info(module, i, &symbol, &address, &section,
							   &source, NULL);

		if (!name || section == SHN_UNDEF || GELF_ST_TYPE(symbol.st_info) != STT_FUNC)
			continue;
		guess_size(&symbol, source, section);
		for (const GElf_Phdr *load = segments; load < segments + nr_segments; load++) {
			u64 inside = address - bias - load->p_vaddr;

			if (inside < load->p_filesz) {
				add_function(image, load->p_offset + inside, &symbol, name);
				break;
			}
		}
	}
}

static int by_offset(const void *a, const void *b)
{
	const struct function *x = a, *y = b;

	if (x->offset != y->offset)
		return x->offset > y->offset ? 1 : -1;
	return (x->rank > y->rank) - (x->rank < y->rank);
}

/* Takes over @fd. What cannot be read leaves the image with fewer functions. */
static void read_image(struct image *image, int dir, const char *path, int fd)
{
	/* libdw's own search may ask a debuginfod server, and looks in the wrong root directory. */
	static const Dwfl_Callbacks callbacks = {
		.find_debuginfo = find_debug_file,
		.section_address = dwfl_offline_section_address,
	};
	Dwfl *dwfl = dwfl_begin(&callbacks);
	Dwfl_Module *module = dwfl ? dwfl_report_elf(dwfl, path, path, fd, 0, false) : NULL;
	void **data;

	if (module) {
		dwfl_module_info(module, &data, NULL, NULL, NULL, NULL, NULL, NULL);
		*data = &dir;
		dwfl_report_end(dwfl, NULL, NULL);
		add_functions(image, module);
	} else {
		close(fd);
	}
	dwfl_end(dwfl);
	if (image->nr)
		qsort(image->functions, image->nr, sizeof(*image->functions), by_offset);
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
	       a->st_mtim.tv_sec == b->st_mtim.tv_sec && a->st_mtim.tv_nsec == b->st_mtim.tv_nsec;
}

struct image *image_get(int dir, const struct ktlb_vma *vma)
{
	int fd = open_mapped_file(dir, vma);
	struct image *image;
	struct stat file;

	if (fd < 0)
		return NULL;
	if (fstat(fd, &file)) {
		close(fd);
		return NULL;
	}
	pthread_mutex_lock(&lock);
	for (image = images; image && !is_same_file(&image->file, &file);)
		image = image->next;
	if (!image && (image = calloc(1, sizeof(*image)))) {
		*image = (struct image){ .next = images, .file = file };
		images = image;
		if (is_plain_elf(fd))
			read_image(image, dir, vma->name, fd);
		else
			close(fd);
	} else {
		close(fd);
	}
	if (image)
		image->users++;
	pthread_mutex_unlock(&lock);
	return image;
}

const char *image_symbol(const struct image *image, u64 offset)
{
	const struct function *function;
	size_t low = 0;

	for (size_t high = image->nr; low < high;) {
		size_t mid = (low + high) / 2;

		if (image->functions[mid].offset > offset)
			high = mid;
		else
			low = mid + 1;
	}
	if (!low)
		return NULL;
	function = &image->functions[low - 1];
	return offset - function->offset < function->size ? image->names + function->name : NULL;
}

void image_put(struct image *image)
{
	struct image **link = &images;

	if (!image)
		return;
	pthread_mutex_lock(&lock);
	if (!--image->users) {
		while (*link != image)
			link = &(*link)->next;
		*link = image->next;
		free(image->functions);
		free(image->names);
		free(image);
	}
	pthread_mutex_unlock(&lock);
}
