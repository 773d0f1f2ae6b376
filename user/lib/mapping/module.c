// SPDX-License-Identifier: GPL-2.0
/* The client of /dev/ktlb. */
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "mapping/module.h"
#include "mapping/privilege.h"

#define DEVICE "/dev/ktlb"
/* Extents in one call. */
#define MIN_BATCH 256
#define BATCH 1360
#define BUSY_RETRIES 100
/* The flags that ktlb.ko 1.0.0 knows. The others only save the module work. */
#define BASIC_FLAGS (KTLB_ATTACH_TRACK | KTLB_ATTACH_HOOKED)

bool module_is_loaded(void)
{
	return !access(DEVICE, F_OK);
}

int module_error(pid_t pid, int code, struct ktlb_error *error)
{
	switch (code) {
	case ESRCH:
		return ktlb_fail(error, code, "process %d has exited: choose a running one", pid);
	case EPERM:
	case EACCES:
		return ktlb_fail(error, code, "the ktlb module needs CAP_SYS_ADMIN: %s",
				 privilege_remedy(CAP_SYS_ADMIN));
	case EDQUOT:
		return ktlb_fail(
			error, code,
			"the shadow of process %d does not fit in the module's memory limit: raise /sys/kernel/ktlb/max_kb",
			pid);
	default:
		return ktlb_fail(error, code,
				 "the ktlb module failed on process %d: %s: try --source pagemap",
				 pid, strerror(code));
	}
}

static int check_and_attach(int device, struct ktlb_attach_arg *attach, struct ktlb_error *error)
{
	struct ktlb_version_arg version = { 0 };

	if (ioctl(device, KTLB_IOC_VERSION, &version) && errno != ENOTTY)
		return module_error(attach->pid, errno, error);
	if (version.abi != KTLB_ABI_VERSION)
		return ktlb_fail(
			error, EPROTO,
			"the loaded ktlb module has ABI version %u, but these tools need %d: load the ktlb.ko that was built with them, or use --source pagemap",
			version.abi, KTLB_ABI_VERSION);
	for (int tries = 0; ioctl(device, KTLB_IOC_ATTACH, attach); tries++) {
		if (errno == EINVAL && (attach->flags & ~BASIC_FLAGS))
			attach->flags &= BASIC_FLAGS;
		else if ((errno == EAGAIN || errno == EINTR) && tries < BUSY_RETRIES)
			ktlb_sleep_ms(1);
		else
			return module_error(attach->pid, errno, error);
	}
	return 0;
}

int module_attach(pid_t pid, unsigned int flags, struct ktlb_error *error)
{
	struct ktlb_attach_arg attach = { .pid = pid, .flags = flags };
	int device = open(DEVICE, O_RDONLY | O_CLOEXEC), err;

	if (device < 0 && (errno == ENOENT || errno == ENODEV))
		return ktlb_fail(
			error, ENOENT,
			"the ktlb module is not loaded: run 'insmod ktlb.ko', or use --source pagemap");
	if (device < 0)
		return module_error(pid, errno, error);
	err = check_and_attach(device, &attach, error);
	if (err)
		close(device);
	return err ? err : device;
}

static bool has_huge_pages(const struct ktlb_extent *batch, size_t nr)
{
	u8 leaves = 0;

#pragma GCC unroll 8
	for (size_t i = 0; i < nr; i++)
		leaves |= batch[i].leaf;
	return leaves;
}

/* Makes part of @mapping the @nr extents that the module has stored just past its end. */
static int accept_batch(struct ktlb_mapping *mapping, size_t nr, struct ktlb_range range,
			bool exact_leaves)
{
	struct ktlb_extent *batch = mapping->extents + mapping->nr, copy[BATCH];

	/* Fragmented memory is never copied again: its extents are already where they belong. */
	if (!has_huge_pages(batch, nr) &&
	    !(nr && mapping->nr && ktlb_extent_same_chunk(batch - 1, batch))) {
		mapping->nr += nr;
		return 0;
	}
	/* The module may cut an extent between two calls, and a huge page that appears in a walk.
	 */
	memcpy(copy, batch, nr * sizeof(*batch));
	for (size_t i = 0; i < nr; i++) {
		if (!exact_leaves)
			copy[i].leaf = paging_model_leaf(ktlb_paging_here(), copy[i].leaf);
		if (mapping_append_part(mapping, copy[i], range))
			return -ENOMEM;
	}
	return 0;
}

int module_read_extents(int device, unsigned long request, struct ktlb_range range,
			bool exact_leaves, struct ktlb_mapping *mapping)
{
	struct ktlb_read_arg arg = { .start = range.start, .end = range.end };

	while (arg.start < arg.end) {
		/* The room doubles as it fills, so that a small mapping stays small. */
		if (ktlb_reserve(mapping->extents, mapping->capacity, mapping->nr + MIN_BATCH))
			return -ENOMEM;
		arg.buffer = (uintptr_t)(mapping->extents + mapping->nr);
		arg.nr = ktlb_min(mapping->capacity - mapping->nr, BATCH);
		if (ioctl(device, request, &arg))
			return -errno;
		if (accept_batch(mapping, arg.nr, range, exact_leaves))
			return -ENOMEM;
	}
	return 0;
}

int module_read_changes(int device, struct ktlb_dirty *changed)
{
	struct ktlb_changes_arg arg;

	if (ioctl(device, KTLB_IOC_CHANGES, &arg)) {
		if (errno != ENOTTY)
			return -errno;
		/* ktlb.ko 1.0.0 keeps no list of changes. */
		arg.nr = 1;
		arg.ranges[0] = KTLB_WHOLE_SPACE;
	}
	for (size_t i = 0; i < arg.nr; i++)
		ktlb_dirty_add(changed, arg.ranges[i].start, arg.ranges[i].end);
	return 0;
}

static int module_open(struct ktlb_process *process, struct ktlb_error *error)
{
	int device = module_attach(process->info.pid, 0, error);

	if (device < 0)
		return device;
	if (process->device >= 0)
		close(process->device);
	process->device = device;
	/* The module attached by PID. If our process is still alive, the PID was not reused. */
	return process_check(process, error);
}

static int module_read(struct ktlb_process *process, const struct ktlb_range *ranges, size_t nr,
		       struct ktlb_mapping *mapping, struct ktlb_error *error)
{
	struct ktlb_read_arg nothing = { .nr = 1 };
	int err = 0;

	for (size_t i = 0; i < nr && !err; i++)
		err = module_read_extents(process->device, KTLB_IOC_WALK, ranges[i],
					  process->exact_leaves, mapping);
	/* An empty walk fails if the process has exited or called exec during the real ones. */
	if (!err && ioctl(process->device, KTLB_IOC_WALK, &nothing))
		err = -errno;
	return err ? module_error(process->info.pid, -err, error) : 0;
}

const struct source module_source = { "module", module_open, module_read };
