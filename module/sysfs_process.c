// SPDX-License-Identifier: GPL-2.0
/* The files of /sys/kernel/ktlb/PID. */
#include <linux/capability.h>
#include <linux/sched/signal.h>

#include "compat.h"
#include "sysfs_process.h"

static struct ktlb_target *to_target(struct kobject *kobj)
{
	return container_of(kobj, struct ktlb_target, kobj);
}

static int read_status(struct kobject *kobj, struct ktlb_status *status)
{
	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	return ktlb_target_status(to_target(kobj), KTLB_CALLER_SYSFS, status);
}

static ssize_t k_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	struct ktlb_status status;
	int length = 0, err = read_status(kobj, &status);

	if (err)
		return err;
	ktlb_for_each_k(k, status.k_mask)
		length += sysfs_emit_at(buf, length, "%s%u", length ? " " : "", k);
	return length + sysfs_emit_at(buf, length, "\n");
}

struct counter {
	struct kobj_attribute attr;
	size_t offset; /* in struct ktlb_status */
};

static ssize_t counter_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	const struct counter *counter = container_of(attr, struct counter, attr);
	struct ktlb_status status;
	int err = read_status(kobj, &status);

	return err ?: sysfs_emit(buf, "%llu\n", *(u64 *)((char *)&status + counter->offset));
}

#define COUNTER(name)                                           \
	static struct counter name##_counter = {                \
		.attr = __ATTR(name, 0400, counter_show, NULL), \
		.offset = offsetof(struct ktlb_status, name),   \
	}

COUNTER(mapped_pages);
COUNTER(chunks);
COUNTER(aligned_entries);
COUNTER(full_scans);
COUNTER(updates);
COUNTER(entries_rewritten);
COUNTER(shootdowns);
COUNTER(shadow_bytes);
COUNTER(missed_pages);
COUNTER(audit_passes);

static struct kobj_attribute k_attr = __ATTR_RO_MODE(k, 0400);

static struct attribute *process_attrs[] = {
	&k_attr.attr,
	&mapped_pages_counter.attr.attr,
	&chunks_counter.attr.attr,
	&aligned_entries_counter.attr.attr,
	&full_scans_counter.attr.attr,
	&updates_counter.attr.attr,
	&entries_rewritten_counter.attr.attr,
	&shootdowns_counter.attr.attr,
	&shadow_bytes_counter.attr.attr,
	&missed_pages_counter.attr.attr,
	&audit_passes_counter.attr.attr,
	NULL,
};

static const struct attribute_group process_group = { .attrs = process_attrs };

/* Formats the first line whose key is reader->next_key or more. Returns its length, or 0. */
typedef int line_fn(const struct ktlb_shadow *shadow, struct ktlb_reader *reader);

static int histogram_line(const struct ktlb_shadow *shadow, struct ktlb_reader *reader)
{
	size_t i = ktlb_histogram_search(&shadow->hist, reader->next_key);
	const struct ktlb_bin *bin;

	if (i == shadow->hist.nr)
		return 0;
	bin = &shadow->hist.bins[i];
	reader->next_key = bin->size + 1;
	return scnprintf(reader->line, sizeof(reader->line), "%llu %llu\n", bin->size, bin->count);
}

static int aligned_line(const struct ktlb_shadow *shadow, struct ktlb_reader *reader)
{
	struct ktlb_range range = { reader->next_key, KTLB_VPN_END };
	struct ktlb_aligned entry;

	if (!ktlb_shadow_aligned(shadow, &range, &entry, 1))
		return 0;
	reader->next_key = entry.vpn + 1;
	return scnprintf(reader->line, sizeof(reader->line), "0x%llx %u %u\n",
			 entry.vpn << PAGE_SHIFT, entry.k, entry.contiguity);
}

/* Moves @file's place to the front, or starts a new one there in place of the oldest. */
static struct ktlb_reader *find_reader(struct ktlb_target *target, const struct file *file,
				       line_fn *line, loff_t offset)
{
	struct ktlb_reader *readers = target->readers, found;
	size_t i = 0;

	lockdep_assert_held(&target->lock);
	while (i < KTLB_READERS - 1 && readers[i].file != file)
		i++;
	found = readers[i];
	if (found.file != file || found.kind != line || found.offset > offset)
		found = (struct ktlb_reader){ .file = file, .kind = line };
	memmove(readers + 1, readers, i * sizeof(*readers));
	readers[0] = found;
	return readers;
}

/*
 * sysfs hands out a long file a page at a time and keeps no state between reads. Resuming by
 * key, as /proc/PID/maps does, keeps lines whole and in order while the shadow changes.
 */
static ssize_t read_lines(struct file *file, struct kobject *kobj, char *buf, loff_t offset,
			  size_t count, line_fn *line)
{
	struct ktlb_target *target = to_target(kobj);
	struct ktlb_reader *reader;
	ssize_t done = 0;
	int err;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	err = ktlb_target_lock(target, KTLB_CALLER_SYSFS, !offset);
	if (err)
		return err;
	reader = find_reader(target, file, line, offset);
	while (done < count) {
		size_t n = reader->length - reader->sent;

		if (fatal_signal_pending(current)) {
			done = -EINTR;
			break;
		}
		if (!n) {
			reader->sent = 0;
			reader->length = n = line(&target->shadow, reader);
			if (!n)
				break;
			cond_resched();
		}
		if (reader->offset < offset) {
			n = ktlb_min(n, offset - reader->offset);
		} else {
			n = ktlb_min(n, count - done);
			memcpy(buf + done, reader->line + reader->sent, n);
			done += n;
		}
		reader->sent += n;
		reader->offset += n;
	}
	ktlb_target_unlock(target);
	return done;
}

#define read_histogram(...) read_lines(__VA_ARGS__, histogram_line)
#define read_aligned(...) read_lines(__VA_ARGS__, aligned_line)

KTLB_BIN_ATTR(histogram, read_histogram);
KTLB_BIN_ATTR(aligned, read_aligned);

/*
 * sysfs is global, so the name is the PID in the initial namespace. kobject_del() undoes this,
 * whether it succeeded or not.
 */
int ktlb_sysfs_add(struct ktlb_target *target, struct kobject *root)
{
	int err = kobject_add(&target->kobj, root, "%d", pid_nr(target->tgid));

	if (!err)
		err = sysfs_create_group(&target->kobj, &process_group);
	if (!err)
		err = sysfs_create_bin_file(&target->kobj, &histogram_attr);
	if (!err)
		err = sysfs_create_bin_file(&target->kobj, &aligned_attr);
	return err;
}
