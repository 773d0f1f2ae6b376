// SPDX-License-Identifier: GPL-2.0
/* Theta and psi, and the module's copy of them in sysfs. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "core/kset.h"
#include "mapping/mapping.h"
#include "mapping/privilege.h"

#define THETA_PATH "/sys/kernel/ktlb/theta"
#define PSI_PATH "/sys/kernel/ktlb/psi"

struct ktlb_knobs ktlb_knobs_default(void)
{
	struct ktlb_knobs knobs = { KTLB_THETA_DEFAULT, KTLB_PSI_DEFAULT };
	char *theta = ktlb_read_file(AT_FDCWD, THETA_PATH),
	     *psi = ktlb_read_file(AT_FDCWD, PSI_PATH);

	if (theta && psi) {
		ktlb_theta_parse(theta, &knobs.theta_milli);
		ktlb_psi_parse(psi, &knobs.psi);
	}
	free(theta);
	free(psi);
	return knobs;
}

struct ktlb_knobs ktlb_knobs_or_default(struct ktlb_knobs given)
{
	struct ktlb_knobs knobs = ktlb_knobs_default();

	knobs.theta_milli = given.theta_milli ? given.theta_milli : knobs.theta_milli;
	knobs.psi = given.psi ? given.psi : knobs.psi;
	return knobs;
}

static int write_knob(const char *path, const char *text, struct ktlb_error *error)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC), err = 0;

	if (fd < 0 || write(fd, text, strlen(text)) < 0)
		err = ktlb_fail(error, errno, "cannot write %s: %s", path,
				errno == ENOENT ? "the module is not loaded: insmod it" :
						  privilege_remedy(CAP_SYS_ADMIN));
	if (fd >= 0)
		close(fd);
	return err;
}

int ktlb_knobs_write(struct ktlb_knobs knobs, struct ktlb_error *error)
{
	char theta[32], psi[16];
	int err;

	snprintf(theta, sizeof(theta), "%u.%03u", knobs.theta_milli / KTLB_THETA_ONE,
		 knobs.theta_milli % KTLB_THETA_ONE);
	snprintf(psi, sizeof(psi), "%u", knobs.psi);
	err = write_knob(THETA_PATH, theta, error);
	return err ? err : write_knob(PSI_PATH, psi, error);
}

int ktlb_knobs_set_theta(struct ktlb_knobs *knobs, const char *text, struct ktlb_error *error)
{
	if (!ktlb_theta_parse(text, &knobs->theta_milli))
		return 0;
	return ktlb_fail(
		error, EINVAL,
		"theta '%s' is out of range: give a number from 0.001 to 1, in steps of 0.001",
		text);
}

int ktlb_knobs_set_psi(struct ktlb_knobs *knobs, const char *text, struct ktlb_error *error)
{
	if (!ktlb_psi_parse(text, &knobs->psi))
		return 0;
	return ktlb_fail(error, EINVAL,
			 "psi '%s' is out of range: give a whole number from 1 to %d", text,
			 KTLB_PSI_MAX);
}

unsigned int ktlb_k_of_size(uint64_t size)
{
	return ktlb_kset_k_of_size(size);
}
