// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <unistd.h>

#include "mapping/process.h"
#include "sample/code.h"

/* Code is copied in pages of this size, even where those of the kernel are larger. */
#define PAGE_BYTES 4096ULL
/* Changes are tracked by the line, so that a JIT can add code next to code that is in use. */
#define LINE_BYTES 64
#define NR_LINES (PAGE_BYTES / LINE_BYTES)
#define SET_BITS 9
#define WAYS 4
#define RECIPE_BITS 13

/* New code is trusted after this many ticks without a change. */
#define SETTLE_TICKS 2
/* Code that changes twice within RESTLESS_TICKS may also change and change back between reads. */
#define RESTLESS_TICKS 4
#define DISTRUST_TICKS 20

#define PAGEMAP_PRESENT (1ULL << 63)
#define PAGEMAP_FILE (1ULL << 61)

/* Reading the VMAs for an unknown address takes at most one part in this many of the time. */
#define LAYOUT_DUTY 200
#define LAYOUT_AGE_MS 250

struct code_page {
	u64 space, vpn;
	u32 read_tick;
	bool valid;
	struct line {
		u32 trusted_tick, changed_tick;
	} lines[NR_LINES];
	u8 bytes[PAGE_BYTES];
};

struct code_cache {
	struct code_page *pages[1 << SET_BITS][WAYS]; /* allocated on first use */
	/* Found by the code's own bytes, so forked processes share them and none goes stale. */
	struct cached_recipe {
		u64 hash;
		struct recipe recipe;
	} recipes[1 << RECIPE_BITS];
};

/* The code around one sample. */
struct excerpt {
	u64 start;
	size_t size;
	u64 words[(CODE_BEHIND + CODE_AHEAD) / sizeof(u64)];
};

static u64 mix(u64 hash, u64 word)
{
	return (hash ^ hash >> 32 ^ word) * 0x9e3779b97f4a7c15ULL;
}

struct code_cache *code_cache_new(void)
{
	return calloc(1, sizeof(struct code_cache));
}

void code_cache_free(struct code_cache *cache)
{
	for (size_t i = 0; cache && i < ARRAY_SIZE(cache->pages) * WAYS; i++)
		free(cache->pages[i / WAYS][i % WAYS]);
	free(cache);
}

static const struct ktlb_vma *vma_at(struct code_reader *reader, u64 address)
{
	const struct ktlb_vma *vma = layout_find(reader->layout, address);

	if ((vma && vma->perms) || !layout_is_due(reader->layout, LAYOUT_AGE_MS, LAYOUT_DUTY))
		return vma;
	layout_read_process(reader->layout, reader->process);
	return layout_find(reader->layout, address);
}

void code_done(struct code_reader *reader)
{
	if (reader->opened && reader->memory >= 0)
		close(reader->memory);
	if (reader->opened && reader->pagemap >= 0)
		close(reader->pagemap);
	reader->opened = false;
}

/* Unlike process_vm_readv(), reading "mem" pins nothing, so it breaks no copy-on-write sharing. */
static void open_files(struct code_reader *reader)
{
	code_done(reader);
	reader->pagemap = openat(reader->process->thread_dir, "pagemap", O_RDONLY | O_CLOEXEC);
	reader->memory = openat(reader->process->thread_dir, "mem", O_RDONLY | O_CLOEXEC);
	reader->forbidden = reader->memory < 0 && (errno == EACCES || errno == EPERM);
	reader->opened = true;
}

static u64 pagemap_entry(struct code_reader *reader, u64 address)
{
	off_t at = (off_t)((address >> ktlb_page_shift()) * sizeof(u64));
	struct ktlb_error ignored;
	u64 entry = 0;

	if (!reader->opened) {
		open_files(reader);
		if (pread(reader->pagemap, &entry, sizeof(entry), at) > 0)
			return entry;
		/* The thread that was read through may have exited. This finds another. */
		process_check(reader->process, &ignored);
		open_files(reader);
	}
	return pread(reader->pagemap, &entry, sizeof(entry), at) > 0 ? entry : 0;
}

/* A program or a library, as it is on disk. A JIT that maps its code twice uses shared memory. */
static bool is_program_text(const struct ktlb_vma *vma, u64 entry)
{
	return vma && entry & PAGEMAP_FILE && !(vma->perms & KTLB_PERM_W) && *vma->name == '/' &&
	       strncmp(vma->name, "/dev/", 5) != 0 && !strstr(vma->name, " (deleted)");
}

/* Yama may forbid reading a process's memory, and still allow reading its files. */
static bool read_from_file(struct code_reader *reader, const struct ktlb_vma *vma, u64 address,
			   u8 *bytes)
{
	int fd = open_mapped_file(reader->process->thread_dir, vma);
	u64 offset = vma->offset + address - (vma->range.start << ktlb_page_shift());
	bool valid;

	if (fd < 0)
		return false;
	memset(bytes, 0, PAGE_BYTES);
	valid = pread(fd, bytes, PAGE_BYTES, (off_t)offset) > 0;
	close(fd);
	return valid;
}

static void note_changes(struct code_page *page, const u8 *bytes, u32 tick)
{
	for (size_t i = 0; i < NR_LINES; i++) {
		struct line *line = &page->lines[i];
		bool restless = line->changed_tick && tick - line->changed_tick <= RESTLESS_TICKS;

		if (!memcmp(page->bytes + i * LINE_BYTES, bytes + i * LINE_BYTES, LINE_BYTES))
			continue;
		line->trusted_tick = ktlb_max(line->trusted_tick,
					      tick + (restless ? DISTRUST_TICKS : SETTLE_TICKS));
		line->changed_tick = tick;
	}
}

/* If the page cannot be read, as once the process has exited, the last copy stays. */
static void read_page(struct code_reader *reader, struct code_page *page)
{
	u64 address = page->vpn * PAGE_BYTES, entry = pagemap_entry(reader, address);
	const struct ktlb_vma *vma;
	u8 bytes[PAGE_BYTES];
	bool text;

	page->read_tick = reader->tick;
	/* Reading a page that is absent would fault it in. */
	if (!(entry & PAGEMAP_PRESENT))
		return;
	vma = vma_at(reader, address);
	text = is_program_text(vma, entry);
	if (reader->forbidden && !text) {
		reader->denied |= vma && vma->perms & KTLB_PERM_X && !vma->inode &&
				  strcmp(vma->name, "[vdso]") != 0;
		page->valid = false;
		return;
	}
	if (reader->forbidden ? !read_from_file(reader, vma, address, bytes) :
				pread(reader->memory, bytes, PAGE_BYTES, (off_t)address) <= 0)
		return;
	if (page->valid)
		note_changes(page, bytes, reader->tick);
	for (size_t i = 0; !page->valid && i < NR_LINES; i++)
		page->lines[i] = (struct line){ text ? 0 : reader->tick + SETTLE_TICKS };
	memcpy(page->bytes, bytes, PAGE_BYTES);
	page->valid = true;
}

/* The page as of this tick, or NULL. It lasts until the next call. */
static const struct code_page *page_at(struct code_reader *reader, u64 vpn)
{
	struct code_page **set =
		reader->cache->pages[mix(mix(0, reader->space), vpn) >> (64 - SET_BITS)];
	struct code_page *page = NULL;

	for (size_t way = 0; way < WAYS; way++) {
		if (!set[way] && !(set[way] = calloc(1, sizeof(**set))))
			return NULL;
		if (set[way]->space == reader->space && set[way]->vpn == vpn) {
			page = set[way];
			break;
		}
		if (!page || set[way]->read_tick < page->read_tick)
			page = set[way];
		if (!page->space)
			break;
	}
	if (page->space != reader->space || page->vpn != vpn) {
		page->space = reader->space;
		page->vpn = vpn;
		page->read_tick = 0;
		page->valid = false;
	}
	if (page->read_tick != reader->tick)
		read_page(reader, page);
	return page->valid ? page : NULL;
}

static bool is_trusted(const struct code_page *page, u64 from, u64 to, u32 tick)
{
	for (u64 line = from / LINE_BYTES; from < to && line * LINE_BYTES < to; line++) {
		if (page->lines[line % NR_LINES].trusted_tick > tick)
			return false;
	}
	return true;
}

/* Leaves out a neighbouring page that is absent or is not code. Fails if the code is in doubt. */
static bool copy_excerpt(struct code_reader *reader, u64 ip, struct excerpt *excerpt)
{
	u64 end = ip + CODE_AHEAD, next;

	*excerpt = (struct excerpt){ .start = ip - CODE_BEHIND };
	for (u64 at = excerpt->start; at < end; at = next) {
		const struct ktlb_vma *vma = layout_find(reader->layout, at);
		bool sampled = at / PAGE_BYTES == ip / PAGE_BYTES;
		const struct code_page *page = NULL;

		next = ktlb_min((at | (PAGE_BYTES - 1)) + 1, end);
		if (sampled || (vma && vma->perms & KTLB_PERM_X))
			page = page_at(reader, at / PAGE_BYTES);
		if (!page && sampled)
			return false;
		if (!page) {
			excerpt->start = at < ip ? next : excerpt->start;
			continue;
		}
		if (!is_trusted(page, ktlb_max(at, ip - CODE_NEAR), ktlb_min(next, ip + CODE_NEAR),
				reader->tick))
			return false;
		memcpy((u8 *)excerpt->words + excerpt->size, page->bytes + at % PAGE_BYTES,
		       next - at);
		excerpt->size += next - at;
	}
	return true;
}

static const struct recipe *recipe_at(struct code_cache *cache, const struct excerpt *excerpt,
				      u64 ip)
{
	u64 hash = mix(mix(mix(0, ip), excerpt->start), excerpt->size);
	struct cached_recipe *slot;

	for (size_t i = 0; i < ARRAY_SIZE(excerpt->words); i++)
		hash = mix(hash, excerpt->words[i]);
	slot = &cache->recipes[hash >> (64 - RECIPE_BITS)];
	if (slot->hash != hash) {
		slot->hash = hash;
		slot->recipe = decode_recipe((const u8 *)excerpt->words, excerpt->size,
					     excerpt->start, ip);
	}
	return &slot->recipe;
}

u64 code_address(struct code_reader *reader, u64 ip, const u64 *registers)
{
	const struct recipe *recipe;
	const struct ktlb_vma *vma;
	struct excerpt excerpt;
	u64 address;

	if (ip < CODE_BEHIND || !copy_excerpt(reader, ip, &excerpt))
		return 0;
	recipe = recipe_at(reader->cache, &excerpt, ip);
	if (!recipe->valid)
		return 0;
	address = recipe_address(recipe, registers);
	/* After a jump from far away, the instruction before the sampled one did not run. */
	vma = vma_at(reader, address);
	return vma && vma->perms ? address : 0;
}
