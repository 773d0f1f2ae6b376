/* SPDX-License-Identifier: GPL-2.0 */
/* Finds structs by a process or thread ID, which must be their first member. */
#ifndef KTLB_UTIL_ID_TREE_H
#define KTLB_UTIL_ID_TREE_H

#include "util/util.h"

/* Zeroed, it is empty. It owns no item, and holds no memory once all are removed. */
struct id_tree {
	void *root;
};

/* The tree must not have the item's ID yet. Returns 0 or -ENOMEM. */
int id_tree_add(struct id_tree *tree, void *item);
/* NULL if there is none. */
void *id_tree_find(const struct id_tree *tree, pid_t id);
void id_tree_remove(struct id_tree *tree, pid_t id);

#endif
