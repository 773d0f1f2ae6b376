// SPDX-License-Identifier: GPL-2.0
#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/libexec.h"
#include "util/util.h"

static bool try_place(char *path, const char *base, const char *folder, const char *name)
{
	struct stat status;

	return snprintf(path, PATH_MAX, "%s/%s/%s", base, folder, name) < PATH_MAX &&
	       !stat(path, &status) && S_ISREG(status.st_mode) && !access(path, X_OK);
}

static bool try_near(const char *file, const char *subfolder, const char *name, char *path)
{
	char base[PATH_MAX];

	if (!realpath(file, base))
		return false;
	*strrchr(base, '/') = 0;
	return try_place(path, base, subfolder, name) ||
	       try_place(path, base, "../libexec/ktlb", name);
}

bool ktlb_find_libexec(const char *subfolder, const char *name, char *path)
{
	Dl_info library;

	return try_near("/proc/self/exe", subfolder, name, path) ||
	       (dladdr(KTLB_TRACER_DIR, &library) && strstr(library.dli_fname, "libktlb.so") &&
		try_near(library.dli_fname, subfolder, name, path)) ||
	       try_place(path, "", &KTLB_TRACER_DIR[1], name);
}
