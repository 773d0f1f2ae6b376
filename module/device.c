// SPDX-License-Identifier: GPL-2.0
/* /dev/ktlb. An open file is attached to one process, once. */
#include <linux/capability.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "registry.h"

/* The most that one read returns. */
#define BUFFER_BYTES (32 * 1024)

struct client {
	struct mutex lock;    /* one call at a time */
	struct mm_struct *mm; /* at the time of attaching; held by mmgrab() */
	struct ktlb_target *target;
	u32 flags;			/* KTLB_ATTACH_* */
	struct ktlb_listener *listener; /* from the first KTLB_IOC_CHANGES on */
	void *buffer;
};

#define all_zero(array) (!memchr_inv(array, 0, sizeof(array)))

static void *client_buffer(struct client *client)
{
	if (!client->buffer)
		client->buffer = kvmalloc(BUFFER_BYTES, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	return client->buffer;
}

static enum ktlb_caller as_caller(const struct client *client)
{
	return client->flags & KTLB_ATTACH_HOOKED ? KTLB_CALLER_HOOKED_FILE : KTLB_CALLER_FILE;
}

static long ioctl_version(void __user *user)
{
	struct ktlb_version_arg arg = {
		.abi = KTLB_ABI_VERSION,
		.page_shift = PAGE_SHIFT,
		.theta_milli = READ_ONCE(ktlb_knobs.theta_milli),
		.psi = READ_ONCE(ktlb_knobs.psi),
	};

	return copy_to_user(user, &arg, sizeof(arg)) ? -EFAULT : 0;
}

static int attach(struct client *client, struct pid *tgid, u32 flags)
{
	struct mm_struct *mm = ktlb_process_mm(tgid);
	struct ktlb_target *target = NULL;

	if (IS_ERR(mm))
		return PTR_ERR(mm);
	client->flags = flags;
	if (flags & KTLB_ATTACH_TRACK)
		target = ktlb_registry_hold(tgid, flags, as_caller(client));
	if (!IS_ERR(target)) {
		mmgrab(mm);
		client->mm = mm;
		client->target = target;
	}
	ktlb_process_put_mm(mm);
	return PTR_ERR_OR_ZERO(target);
}

static bool attach_flags_valid(u32 flags)
{
	const u32 hooked = KTLB_ATTACH_TRACK | KTLB_ATTACH_HOOKED;

	return !flags || flags == KTLB_ATTACH_TRACK ||
	       (flags & ~(KTLB_ATTACH_COMPLETE | KTLB_ATTACH_NO_AUDIT)) == hooked;
}

static long ioctl_attach(struct client *client, void __user *user)
{
	struct ktlb_attach_arg arg;
	struct pid *tgid;
	int err;

	if (copy_from_user(&arg, user, sizeof(arg)))
		return -EFAULT;
	if (!all_zero(arg.reserved) || !attach_flags_valid(arg.flags))
		return -EINVAL;
	if (client->mm)
		return -EBUSY;
	tgid = ktlb_process_find(arg.pid);
	if (IS_ERR(tgid))
		return PTR_ERR(tgid);
	err = attach(client, tgid, arg.flags);
	put_pid(tgid);
	return err;
}

/* Each read_*() fills client->buffer, moves range->start on and returns a count or an error. */
typedef long read_fn(struct client *client, struct ktlb_range *range, size_t room);

static long read_walk(struct client *client, struct ktlb_range *range, size_t room)
{
	struct ktlb_walk walk = {
		.todo = *range,
		.out = client->buffer,
		.room = room,
		.may_queue = true,
	};
	int err;

	if (!mmget_not_zero(client->mm))
		return -ESRCH;
	err = ktlb_walk(client->mm, &walk);
	ktlb_process_put_mm(client->mm);
	*range = walk.todo;
	return err ?: (long)walk.nr;
}

static long read_extents(struct client *client, struct ktlb_range *range, size_t room)
{
	struct ktlb_extent *out = client->buffer;
	size_t nr = ktlb_store_copy(&client->target->shadow.store, *range, out, room);

	range->start = nr == room ? ktlb_extent_end(&out[nr - 1]) : range->end;
	return nr;
}

static long read_histogram(struct client *client, struct ktlb_range *range, size_t room)
{
	const struct ktlb_histogram *hist = &client->target->shadow.hist;
	size_t first = ktlb_histogram_search(hist, range->start);
	size_t nr = ktlb_min(ktlb_histogram_search(hist, range->end) - first, room);

	if (nr)
		memcpy(client->buffer, hist->bins + first, nr * sizeof(*hist->bins));
	range->start = nr == room ? hist->bins[first + nr - 1].size + 1 : range->end;
	return nr;
}

static long read_aligned(struct client *client, struct ktlb_range *range, size_t room)
{
	return ktlb_shadow_aligned(&client->target->shadow, range, client->buffer, room);
}

static long read_locked(struct client *client, read_fn *read, struct ktlb_range *range, size_t room)
{
	long ret;

	if (read == read_walk)
		return client->mm ? read(client, range, room) : -ENOTCONN;
	if (!client->target)
		return -ENOTCONN;
	ret = ktlb_target_lock(client->target, as_caller(client), !range->start);
	if (ret)
		return ret;
	ret = read(client, range, room);
	ktlb_target_unlock(client->target);
	return ret;
}

/* The copy to user space may fault, so it happens with no target or mmap lock held. */
static long ioctl_read(struct client *client, void __user *user, read_fn *read, size_t item_bytes)
{
	struct ktlb_read_arg arg;
	struct ktlb_range range;
	long nr;

	if (copy_from_user(&arg, user, sizeof(arg)))
		return -EFAULT;
	if (arg.reserved0 || !all_zero(arg.reserved) || !arg.nr || arg.start > arg.end ||
	    arg.end > KTLB_VPN_END)
		return -EINVAL;
	if (!client_buffer(client))
		return -ENOMEM;

	range = (struct ktlb_range){ arg.start, arg.end };
	nr = read_locked(client, read, &range, ktlb_min(arg.nr, BUFFER_BYTES / item_bytes));
	if (nr < 0)
		return nr;
	arg.start = range.start;
	arg.nr = nr;
	if (copy_to_user(u64_to_user_ptr(arg.buffer), client->buffer, nr * item_bytes) ||
	    copy_to_user(user, &arg, sizeof(arg)))
		return -EFAULT;
	return 0;
}

static long ioctl_status(struct client *client, void __user *user)
{
	struct ktlb_status status;
	int err;

	if (!client->target)
		return -ENOTCONN;
	err = ktlb_target_status(client->target, as_caller(client), &status);
	if (err)
		return err;
	return copy_to_user(user, &status, sizeof(status)) ? -EFAULT : 0;
}

static long mark_ranges(struct client *client, const struct ktlb_dirty_arg *arg)
{
	struct ktlb_range *ranges = client_buffer(client);

	BUILD_BUG_ON(KTLB_DIRTY_MAX_RANGES * sizeof(*ranges) > BUFFER_BYTES);
	if (!ranges)
		return -ENOMEM;
	if (copy_from_user(ranges, u64_to_user_ptr(arg->ranges), arg->nr * sizeof(*ranges)))
		return -EFAULT;
	for (size_t i = 0; i < arg->nr; i++) {
		if (ranges[i].start >= ranges[i].end || ranges[i].end > KTLB_VPN_END)
			return -EINVAL;
	}
	ktlb_target_report(client->target, ranges, arg->nr, arg->flags & KTLB_DIRTY_ALL);
	return 0;
}

static long ioctl_dirty(struct client *client, void __user *user)
{
	struct ktlb_dirty_arg arg;
	long err;

	if (copy_from_user(&arg, user, sizeof(arg)))
		return -EFAULT;
	if (arg.reserved[0] || arg.flags & ~KTLB_DIRTY_ALL || arg.nr > KTLB_DIRTY_MAX_RANGES)
		return -EINVAL;
	err = client->target ? mark_ranges(client, &arg) : -ENOTCONN;
	return err || !arg.status ? err : ioctl_status(client, u64_to_user_ptr(arg.status));
}

static void stop_listening(struct client *client)
{
	if (client->listener)
		ktlb_listener_remove(client->target, client->listener);
	kfree(client->listener);
	client->listener = NULL;
}

static long ioctl_changes(struct client *client, void __user *user)
{
	struct ktlb_changes_arg *changes = client_buffer(client);

	if (!client->target)
		return -ENOTCONN;
	if (!changes)
		return -ENOMEM;
	if (!client->listener) {
		client->listener = kmalloc(sizeof(*client->listener), GFP_KERNEL_ACCOUNT);
		if (!client->listener)
			return -ENOMEM;
		ktlb_listener_add(client->target, client->listener);
	}
	ktlb_listener_take(client->target, client->listener, changes);
	if (!copy_to_user(user, changes, offsetof(struct ktlb_changes_arg, ranges[changes->nr])))
		return 0;
	/* These ranges are lost, so the next call has to give the whole address space. */
	stop_listening(client);
	return -EFAULT;
}

static long dispatch(struct client *client, unsigned int command, void __user *user)
{
	switch (command) {
	case KTLB_IOC_VERSION:
		return ioctl_version(user);
	case KTLB_IOC_ATTACH:
		return ioctl_attach(client, user);
	case KTLB_IOC_WALK:
		return ioctl_read(client, user, read_walk, sizeof(struct ktlb_extent));
	case KTLB_IOC_DIRTY:
		return ioctl_dirty(client, user);
	case KTLB_IOC_STATUS:
		return ioctl_status(client, user);
	case KTLB_IOC_EXTENTS:
		return ioctl_read(client, user, read_extents, sizeof(struct ktlb_extent));
	case KTLB_IOC_HISTOGRAM:
		return ioctl_read(client, user, read_histogram, sizeof(struct ktlb_bin));
	case KTLB_IOC_ALIGNED:
		return ioctl_read(client, user, read_aligned, sizeof(struct ktlb_aligned));
	case KTLB_IOC_CHANGES:
		return ioctl_changes(client, user);
	default:
		return -ENOTTY;
	}
}

static long device_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct client *client = file->private_data;
	long ret;

	/* The file may have been passed on, or its opener may have dropped privilege. */
	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	if (mutex_lock_killable(&client->lock))
		return -EINTR;
	ret = dispatch(client, command, (void __user *)arg);
	mutex_unlock(&client->lock);
	return ret;
}

static int device_open(struct inode *inode, struct file *file)
{
	struct client *client;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	client = kzalloc(sizeof(*client), GFP_KERNEL_ACCOUNT);
	if (!client)
		return -ENOMEM;
	mutex_init(&client->lock);
	file->private_data = client;
	return nonseekable_open(inode, file);
}

static int device_release(struct inode *inode, struct file *file)
{
	struct client *client = file->private_data;

	stop_listening(client);
	if (client->target)
		ktlb_registry_release(client->target, client->flags);
	if (client->mm)
		mmdrop(client->mm);
	kvfree(client->buffer);
	mutex_destroy(&client->lock);
	kfree(client);
	return 0;
}

static const struct file_operations device_ops = {
	.owner = THIS_MODULE,
	.open = device_open,
	.release = device_release,
	.unlocked_ioctl = device_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "ktlb",
	.mode = 0600,
	.fops = &device_ops,
};

int ktlb_device_init(void)
{
	return misc_register(&device);
}

void ktlb_device_exit(void)
{
	misc_deregister(&device);
}
