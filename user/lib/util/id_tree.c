// SPDX-License-Identifier: GPL-2.0
#include <search.h>

#include "util/id_tree.h"

static int compare(const void *a, const void *b)
{
	pid_t x = *(const pid_t *)a, y = *(const pid_t *)b;

	return (x > y) - (x < y);
}

int id_tree_add(struct id_tree *tree, void *item)
{
	return tsearch(item, &tree->root, compare) ? 0 : -ENOMEM;
}

void *id_tree_find(const struct id_tree *tree, pid_t id)
{
	void **found = tfind(&id, &tree->root, compare);

	return found ? *found : NULL;
}

void id_tree_remove(struct id_tree *tree, pid_t id)
{
	tdelete(&id, &tree->root, compare);
}
