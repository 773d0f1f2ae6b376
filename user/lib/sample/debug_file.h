/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the separate debug file that has a stripped program's symbols, on local disks only. */
#ifndef KTLB_SAMPLE_DEBUG_FILE_H
#define KTLB_SAMPLE_DEBUG_FILE_H

#include <elfutils/libdwfl.h>
#include <stdbool.h>

/* Whether @fd starts as an ELF file does. Given anything else, libdw would try to unpack it. */
bool is_plain_elf(int fd);

/*
 * libdw's find_debuginfo callback. *@data points to an int, the process's directory in /proc.
 * Looks by build ID and then by debug link, in the process's root directory and then in ours.
 */
int find_debug_file(Dwfl_Module *module, void **data, const char *module_name, Dwarf_Addr base,
		    const char *path, const char *link, GElf_Word link_crc, char **found_path);

#endif
