/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the programs that the library starts. */
#ifndef KTLB_LIBEXEC_H
#define KTLB_LIBEXEC_H

#include <stdbool.h>

/*
 * Sets @path, of PATH_MAX bytes, to the program @name. It is looked for in the build tree of the
 * running program or of the shared library, where it is in @subfolder; under the prefix of either;
 * and where it was installed. If it is in none, gives false and the last of those paths.
 */
bool ktlb_find_libexec(const char *subfolder, const char *name, char *path);

#endif
