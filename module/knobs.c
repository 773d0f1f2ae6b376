// SPDX-License-Identifier: GPL-2.0
/* The files directly under /sys/kernel/ktlb, and the module parameters that preset them. */
#include <linux/capability.h>
#include <linux/moduleparam.h>

#include "registry.h"

#define REFRESH_MAX_MS 86400000

struct ktlb_knobs ktlb_knobs = {
	.theta_milli = KTLB_THETA_DEFAULT,
	.psi = KTLB_PSI_DEFAULT,
	.refresh_ms = 1000,
	.max_kb = 256 * 1024,
};

struct knob {
	struct kobj_attribute attr;
	unsigned int *value;
	int (*parse)(const char *text, unsigned int *value);
};

static int refresh_parse(const char *text, unsigned int *ms)
{
	return kstrtouint(text, 10, ms) || *ms > REFRESH_MAX_MS ? -EINVAL : 0;
}

static int max_kb_parse(const char *text, unsigned int *kb)
{
	return kstrtouint(text, 10, kb) || !*kb ? -EINVAL : 0;
}

static int knob_set(const struct knob *knob, const char *text)
{
	unsigned int value;
	int err = text ? knob->parse(text, &value) : -EINVAL;

	if (!err)
		WRITE_ONCE(*knob->value, value);
	return err;
}

static int knob_get(const struct knob *knob, char *buf)
{
	unsigned int value = READ_ONCE(*knob->value);
	int length;

	if (knob->value != &ktlb_knobs.theta_milli)
		return sysfs_emit(buf, "%u\n", value);
	length = sysfs_emit(buf, "%u.%03u", value / KTLB_THETA_ONE, value % KTLB_THETA_ONE);
	while (buf[length - 1] == '0')
		length--;
	length -= buf[length - 1] == '.';
	return length + sysfs_emit_at(buf, length, "\n");
}

static ssize_t knob_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	return knob_get(container_of(attr, struct knob, attr), buf);
}

static int check_write(const char *buf, size_t count)
{
	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	return strnlen(buf, count) == count ? 0 : -EINVAL;
}

/* Every reader of a shadow applies the knobs first, so none can see the old K after this. */
static ssize_t knob_store(struct kobject *kobj, struct kobj_attribute *attr, const char *buf,
			  size_t count)
{
	int err = check_write(buf, count) ?: knob_set(container_of(attr, struct knob, attr), buf);

	if (err)
		return err;
	ktlb_registry_review();
	return count;
}

static int param_set(const char *text, const struct kernel_param *param)
{
	return knob_set(param->arg, text);
}

static int param_get(char *buf, const struct kernel_param *param)
{
	return knob_get(param->arg, buf);
}

static const struct kernel_param_ops param_ops = { .set = param_set, .get = param_get };

#define KNOB(name, field, parser, description)                     \
	static struct knob name##_knob = {                         \
		.attr = __ATTR(name, 0644, knob_show, knob_store), \
		.value = &ktlb_knobs.field,                        \
		.parse = (parser),                                 \
	};                                                         \
	module_param_cb(name, &param_ops, &name##_knob, 0444);     \
	MODULE_PARM_DESC(name, description)

KNOB(theta, theta_milli, ktlb_theta_parse, "Share of contiguous pages that K must cover (0.9)");
KNOB(psi, psi, ktlb_psi_parse, "Most alignments in K, 1 to 8 (4)");
KNOB(refresh_ms, refresh_ms, refresh_parse, "Period of rescans and audit steps; 0 is off (1000)");
KNOB(max_kb, max_kb, max_kb_parse, "Limit on the memory of all shadows, in KiB (262144)");

static ssize_t used_kb_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%lu\n", DIV_ROUND_UP(ktlb_memory_used(), 1024));
}

static ssize_t pid_store(const char *buf, size_t count, int (*action)(struct pid *tgid))
{
	struct pid *tgid;
	int nr, err = check_write(buf, count);

	if (err)
		return err;
	if (kstrtoint(buf, 10, &nr))
		return -EINVAL;
	tgid = ktlb_process_find(nr);
	if (IS_ERR(tgid))
		return PTR_ERR(tgid);
	err = action(tgid);
	put_pid(tgid);
	return err ?: (ssize_t)count;
}

static ssize_t track_store(struct kobject *kobj, struct kobj_attribute *attr, const char *buf,
			   size_t count)
{
	return pid_store(buf, count, ktlb_registry_track);
}

static ssize_t untrack_store(struct kobject *kobj, struct kobj_attribute *attr, const char *buf,
			     size_t count)
{
	return pid_store(buf, count, ktlb_registry_untrack);
}

static struct kobj_attribute used_kb_attr = __ATTR_RO_MODE(used_kb, 0400);
static struct kobj_attribute track_attr = __ATTR_WO(track);
static struct kobj_attribute untrack_attr = __ATTR_WO(untrack);

static struct attribute *knob_attrs[] = {
	&theta_knob.attr.attr,	    &psi_knob.attr.attr,
	&refresh_ms_knob.attr.attr, &max_kb_knob.attr.attr,
	&used_kb_attr.attr,	    &track_attr.attr,
	&untrack_attr.attr,	    NULL,
};

const struct attribute_group ktlb_knobs_group = { .attrs = knob_attrs };
