// SPDX-License-Identifier: GPL-2.0
#include "store.h"

#define NODE_BYTES 1024
#define NODE_MAX 41
#define NODE_MIN 34
/* So few nodes cannot always be filled to NODE_MIN, and building them anew would not help. */
#define FEW_NODES 5

struct ktlb_node {
	struct ktlb_node *left, *right;
	u32 priority, nr;
	struct ktlb_extent at[NODE_MAX];
};

_Static_assert(sizeof(struct ktlb_node) <= NODE_BYTES, "a node must fit its slab object");

static u64 node_start(const struct ktlb_node *node)
{
	return node->at[0].vpn;
}

static u64 node_end(const struct ktlb_node *node)
{
	return ktlb_extent_end(&node->at[node->nr - 1]);
}

static struct ktlb_extents node_extents(const struct ktlb_node *node)
{
	return node ? (struct ktlb_extents){ node->at, node->nr } : (struct ktlb_extents){ 0 };
}

/* The first node that ends after @vpn. */
static struct ktlb_node *node_after(const struct ktlb_store *store, u64 vpn)
{
	struct ktlb_node *best = NULL;

	for (struct ktlb_node *node = store->root; node;) {
		if (node_start(node) > vpn) {
			best = node;
			node = node->left;
		} else if (node_end(node) > vpn) {
			return node;
		} else {
			node = node->right;
		}
	}
	return best;
}

/* The last node that starts before @vpn. */
static struct ktlb_node *node_before(const struct ktlb_store *store, u64 vpn)
{
	struct ktlb_node *best = NULL;

	for (struct ktlb_node *node = store->root; node;) {
		if (node_start(node) < vpn)
			best = node;
		node = node_start(node) < vpn ? node->right : node->left;
	}
	return best;
}

struct ktlb_extents ktlb_store_seek(const struct ktlb_store *store, u64 vpn)
{
	struct ktlb_extents list = node_extents(node_after(store, vpn));
	size_t skip = ktlb_extents_search(list, vpn);

	return skip ? (struct ktlb_extents){ list.at + skip, list.nr - skip } : list;
}

struct ktlb_extents ktlb_store_before(const struct ktlb_store *store, u64 vpn)
{
	struct ktlb_extents list = node_extents(node_before(store, vpn));
	size_t i = ktlb_extents_search(list, vpn);

	list.nr = i + (i < list.nr && list.at[i].vpn < vpn);
	return list;
}

struct ktlb_range ktlb_store_regions(const struct ktlb_store *store, u64 vpn)
{
	const struct ktlb_extent *e = ktlb_store_seek(store, ktlb_floor(vpn, KTLB_REGION_ORDER)).at;
	struct ktlb_range run;

	run.start = run.end =
		e ? ktlb_floor(ktlb_max(vpn, e->vpn), KTLB_REGION_ORDER) : KTLB_VPN_END;
	while (e && ktlb_floor(e->vpn, KTLB_REGION_ORDER) <= run.end) {
		run.end = ktlb_ceil(ktlb_extent_end(e), KTLB_REGION_ORDER);
		e = ktlb_store_seek(store, run.end).at;
	}
	return run;
}

u64 ktlb_store_skip(const struct ktlb_store *store, u64 vpn, u64 pages)
{
	struct ktlb_extents list;

	while ((list = ktlb_store_seek(store, vpn)).nr && list.at) {
		for (size_t i = 0; i < list.nr; i++) {
			u64 start = ktlb_max(vpn, list.at[i].vpn);

			vpn = ktlb_extent_end(&list.at[i]);
			if (vpn - start >= pages)
				return ktlb_ceil(start + pages, KTLB_REGION_ORDER);
			pages -= vpn - start;
		}
	}
	return KTLB_VPN_END;
}

void ktlb_store_widen(const struct ktlb_store *store, struct ktlb_range *range)
{
	const struct ktlb_extent *edge = NULL, *e;

	for (;;) {
		struct ktlb_extents list = ktlb_store_before(store, range->start);

		e = list.nr ? &list.at[list.nr - 1] : NULL;
		if (!e ||
		    !(edge ? ktlb_extent_same_chunk(e, edge) : ktlb_extent_end(e) >= range->start))
			break;
		range->start = e->vpn;
		edge = e;
	}
	for (edge = NULL;; edge = e) {
		e = ktlb_store_seek(store, range->end).at;
		if (!e || !(edge ? ktlb_extent_same_chunk(edge, e) : e->vpn <= range->end))
			break;
		range->end = ktlb_extent_end(e);
	}
}

size_t ktlb_store_copy(const struct ktlb_store *store, struct ktlb_range range,
		       struct ktlb_extent *out, size_t room)
{
	size_t nr = 0;

	while (range.start < range.end) {
		struct ktlb_extents list = ktlb_store_seek(store, range.start);

		if (!list.at)
			break;
		for (size_t i = 0; i < list.nr; i++, nr++) {
			if (nr == room || list.at[i].vpn >= range.end)
				return nr;
			if (out) {
				out[nr] = list.at[i];
				ktlb_extent_clip(&out[nr], range.start, range.end);
			}
		}
		range.start = ktlb_extent_end(&list.at[list.nr - 1]);
	}
	return nr;
}

/* Parts @tree into the nodes that start before @vpn and the rest. */
static void tree_split(struct ktlb_node *tree, u64 vpn, struct ktlb_node **low,
		       struct ktlb_node **high)
{
	while (tree) {
		if (node_start(tree) < vpn) {
			*low = tree;
			low = &tree->right;
			tree = *low;
		} else {
			*high = tree;
			high = &tree->left;
			tree = *high;
		}
	}
	*low = *high = NULL;
}

/* Every node of @low precedes every node of @high. */
static struct ktlb_node *tree_join(struct ktlb_node *low, struct ktlb_node *high)
{
	struct ktlb_node *root, **link = &root;

	while (low && high) {
		if (low->priority > high->priority) {
			*link = low;
			link = &low->right;
			low = *link;
		} else {
			*link = high;
			link = &high->left;
			high = *link;
		}
	}
	*link = low ? low : high;
	return root;
}

/* Rotates as it goes, so that it needs no stack. */
static void tree_free(struct ktlb_store *store, struct ktlb_node *tree)
{
	while (tree) {
		struct ktlb_node *next = tree->left;

		if (next) {
			tree->left = next->right;
			next->right = tree;
		} else {
			next = tree->right;
			store->nr_nodes--;
			store->nr_extents -= tree->nr;
			ktlb_core_free(tree, NODE_BYTES);
		}
		tree = next;
	}
}

static size_t nodes_for(size_t nr_extents)
{
	return (nr_extents + NODE_MAX - 1) / NODE_MAX;
}

/* Spreads @list evenly over new nodes. */
static int tree_build(struct ktlb_store *store, struct ktlb_extents list, struct ktlb_node **tree)
{
	*tree = NULL;
	for (size_t left = nodes_for(list.nr); left; left--) {
		struct ktlb_node *node = ktlb_core_alloc(NODE_BYTES);

		if (!node) {
			tree_free(store, *tree);
			return -ENOMEM;
		}
		store->seed = store->seed * 1664525 + 1013904223;
		node->left = node->right = NULL;
		node->priority = store->seed;
		node->nr = list.nr / left;
		memcpy(node->at, list.at, node->nr * sizeof(*list.at));
		list.at += node->nr;
		list.nr -= node->nr;
		store->nr_nodes++;
		store->nr_extents += node->nr;
		*tree = tree_join(*tree, node);
	}
	return 0;
}

/*
 * Grows @span, a range that will hold @nr extents, to whole nodes, and on until the extents
 * fill their nodes well. Returns the number that it will then hold.
 */
static size_t span_nodes(const struct ktlb_store *store, struct ktlb_range *span, size_t nr)
{
	struct ktlb_extents list = ktlb_store_before(store, span->start);
	const struct ktlb_node *node = node_before(store, span->end);

	if (node && node_end(node) > span->end) {
		nr += node->nr - ktlb_extents_search(node_extents(node), span->end);
		span->end = node_end(node);
	}
	if (list.at && node_end(node_before(store, span->start)) > span->start) {
		nr += list.nr;
		span->start = list.at[0].vpn;
	}
	while (nr < nodes_for(nr) * NODE_MIN) {
		node = node_before(store, span->start);
		if (!node)
			node = node_after(store, span->end);
		if (!node)
			break;
		span->start = ktlb_min(span->start, node_start(node));
		span->end = ktlb_max(span->end, node_end(node));
		nr += node->nr;
	}
	return nr;
}

/* The common case: the change stays inside one node, and leaves it well filled. */
static bool splice_in_place(struct ktlb_store *store, struct ktlb_range range,
			    struct ktlb_extents new)
{
	struct ktlb_node *node = node_after(store, range.start);
	size_t first, last, nr;

	if (!node || node_end(node) < range.end)
		return false;
	first = ktlb_extents_search(node_extents(node), range.start);
	last = ktlb_extents_search(node_extents(node), range.end);
	nr = node->nr - (last - first) + new.nr;
	if (nr > NODE_MAX || nr < (store->nr_nodes <= FEW_NODES ? 1 : ktlb_min(NODE_MIN, node->nr)))
		return false;
	memmove(node->at + first + new.nr, node->at + last, (node->nr - last) * sizeof(*new.at));
	memcpy(node->at + first, new.at, new.nr * sizeof(*new.at));
	store->nr_extents += nr - node->nr;
	node->nr = nr;
	return true;
}

static int splice_nodes(struct ktlb_store *store, struct ktlb_range range, struct ktlb_extents new)
{
	struct ktlb_node *low, *old, *fresh, *high;
	struct ktlb_range span = range;
	size_t total = span_nodes(store, &span, new.nr), nr;
	size_t bytes = (total + 1) * sizeof(*new.at);
	struct ktlb_extent *flat = ktlb_core_alloc(bytes);
	int err;

	if (!flat)
		return -ENOMEM;
	nr = ktlb_store_copy(store, (struct ktlb_range){ span.start, range.start }, flat, total);
	memcpy(flat + nr, new.at, new.nr * sizeof(*new.at));
	nr += new.nr;
	ktlb_store_copy(store, (struct ktlb_range){ range.end, span.end }, flat + nr, total - nr);
	err = tree_build(store, (struct ktlb_extents){ flat, total }, &fresh);
	ktlb_core_free(flat, bytes);
	if (err)
		return err;

	tree_split(store->root, span.start, &low, &old);
	tree_split(old, span.end, &old, &high);
	store->root = tree_join(tree_join(low, fresh), high);
	tree_free(store, old);
	return 0;
}

int ktlb_store_splice(struct ktlb_store *store, struct ktlb_range range, struct ktlb_extents new)
{
	return splice_in_place(store, range, new) ? 0 : splice_nodes(store, range, new);
}

size_t ktlb_store_bytes(const struct ktlb_store *store)
{
	return store->nr_nodes * NODE_BYTES;
}

void ktlb_store_destroy(struct ktlb_store *store)
{
	tree_free(store, store->root);
	store->root = NULL;
}
