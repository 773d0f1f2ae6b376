// SPDX-License-Identifier: GPL-2.0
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

bool ktlb_find_libexec(const char *subfolder, const char *name, char *path)
{
	char self[PATH_MAX] = "";

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) > 0) {
		*strrchr(self, '/') = 0;
		if (try_place(path, self, subfolder, name) ||
		    try_place(path, self, "../libexec/ktlb", name))
			return true;
	}
	return try_place(path, "", &KTLB_TRACER_DIR[1], name);
}
