// SPDX-License-Identifier: GPL-2.0
/* ktlb: physical contiguity of live processes. The module only ever reads page tables. */
#include <linux/module.h>

#include "registry.h"

struct workqueue_struct *ktlb_workqueue;
static struct kobject *root;

static int __init ktlb_init(void)
{
	int err;

	root = kobject_create_and_add("ktlb", kernel_kobj);
	if (!root)
		return -ENOMEM;
	ktlb_workqueue = alloc_workqueue("ktlb", WQ_UNBOUND | WQ_FREEZABLE, 0);
	if (!ktlb_workqueue) {
		err = -ENOMEM;
		goto put_root;
	}
	ktlb_registry_init(root);
	err = sysfs_create_group(root, &ktlb_knobs_group);
	if (err)
		goto exit_registry;
	err = ktlb_device_init();
	if (err)
		goto remove_knobs;
	return 0;

remove_knobs:
	sysfs_remove_group(root, &ktlb_knobs_group);
exit_registry:
	ktlb_registry_exit();
	destroy_workqueue(ktlb_workqueue);
put_root:
	kobject_put(root);
	return err;
}

static void __exit ktlb_exit(void)
{
	ktlb_device_exit();
	sysfs_remove_group(root, &ktlb_knobs_group);
	ktlb_registry_exit();
	destroy_workqueue(ktlb_workqueue);
	kobject_put(root);
}

module_init(ktlb_init);
module_exit(ktlb_exit);
MODULE_DESCRIPTION("Contiguity histograms and shadow aligned TLB entries of live processes");
MODULE_LICENSE("GPL");
