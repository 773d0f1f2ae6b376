// SPDX-License-Identifier: GPL-2.0
/* Kinds of file that people take for a trace but that are not read, and what converts each. */
#include "trace/format.h"

#define RAW_DRMEMTRACE \
	"a raw drmemtrace: run 'drraw2trace -indir DIR' on the drmemtrace.*.dir that holds it, then name that directory"

static const struct foreign {
	const char *magic;
	const char *what; /* completes "FILE is " */
} foreign[] = {
	{ "PERFILE2",
	  "perf's binary data: convert it with 'perf script -i FILE -F pid,tid,time,addr | ktlb sim -'" },
	{ "SIFT",
	  "a Sniper SIFT trace: print it with Sniper's 'siftdump FILE', and keep the address of each memory operand" },
	{ "\177ELF", "a program or a core file: to trace a program, use 'ktlb run -- PROGRAM'" },
	{ "7z\xbc\xaf\x27\x1c", "a 7-Zip archive: unpack it with '7z x FILE'" },
	{ "Rar!\x1a\x07", "a RAR archive: unpack it with 'unrar x FILE'" },
	{ "\x1f\x9d\x90", "in the format of compress(1): use 'zcat FILE | ktlb sim -'" },
	{ "LZIP\1", "compressed by lzip: use 'lzip -dc FILE | ktlb sim -'" },
	{ "\x89LZO", "compressed by lzop: use 'lzop -dc FILE | ktlb sim -'" },
	{ "PAR1", "a Parquet table: save it as CSV, with a column named addr" },
	{ "\x93NUMPY", "a NumPy array: save it with numpy.savetxt(NAME, array, fmt='%#x')" },
	{ "SQLite format 3", "a database: export the accesses with 'sqlite3 -csv -header'" },
	{ "\x89HDF", "an HDF5 file: save the accesses as CSV, with a column named addr" },
	{ "\x17\x08\x44tracing",
	  "trace-cmd's data: print it with 'trace-cmd report', and keep the addresses" },
};

/* Entries of 8 bytes, with their type in the top 3 bits: a header, a thread and a process. */
static bool is_raw_drmemtrace(const u8 *data, size_t size)
{
	return size >= 24 && (data[7] == 0xc0 || data[7] == 0xc4) && data[15] == 0x40 &&
	       data[23] == 0x60;
}

/* Records of 8 bytes: the header and its version, then a thread or a marker. */
static bool is_32_bit_drmemtrace(const u8 *data, size_t size)
{
	return size >= 16 && !memcmp(data, "\x19\0\0\0", 4) && !memcmp(data + 5, "\0\0\0", 3) &&
	       (data[8] == 22 || data[8] == 28);
}

static bool has_control_bytes(const u8 *data, size_t size)
{
	for (size_t i = 0; i < ktlb_min(size, 256); i++) {
		if (data[i] < ' ' && (data[i] < '\t' || data[i] > '\r'))
			return true;
	}
	return false;
}

static const char *identify(const u8 *data, size_t size)
{
	/* A title may start with the same letters as a binary file. */
	if (!has_control_bytes(data, size) && (size < 8 || memcmp(data, "PERFILE2", 8) != 0))
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(foreign); i++) {
		size_t length = strlen(foreign[i].magic);

		if (size >= length && !memcmp(data, foreign[i].magic, length))
			return foreign[i].what;
	}
	if (size >= 4 && !memcmp(data, "gem5", 4))
		return "a gem5 protobuf trace: convert it with gem5's 'util/decode_packet_trace.py FILE OUT'";
	if (size >= 10 && !memcmp(data, "\xff\6\0\0sNaPpY", 10))
		return "compressed by snappy: unpack it with 'snzip -d FILE'";
	if (is_raw_drmemtrace(data, size))
		return RAW_DRMEMTRACE;
	if (is_32_bit_drmemtrace(data, size))
		return "a 32-bit drmemtrace: print it with 'drrun -t drcachesim -simulator_type view -infile FILE', and keep the address of each read and write";
	return NULL;
}

int refuse_foreign(const struct input *input, struct ktlb_error *error)
{
	const char *what = identify((const u8 *)input->at, input_left(input));

	if (strstr(input->name, "([Content_Types].xml)") || strstr(input->name, "(docProps/") ||
	    strstr(input->name, "(_rels/") || strstr(input->name, "(xl/") ||
	    strstr(input->name, "(mimetype)"))
		return ktlb_fail(error, ENOTSUP, "%s is a spreadsheet's workbook: save it as CSV",
				 input->path);
	return what ? ktlb_fail(error, ENOTSUP, "%s is %s", input->name, what) : 0;
}
