// SPDX-License-Identifier: GPL-2.0
/* Breadth-first searches of a Kronecker graph, each checked by the rules of Graph500. */
#include <getopt.h>

#include "workload.h"

#define EDGE_FACTOR 16
#define UNREACHED UINT32_MAX

static const char usage[] =
	"Usage: bfs [--scale 20] [--searches 8]\n"
	"Searches a graph of 2^scale vertices (4 to 26) and 16 edges for each.\n";

/* Vertex v's neighbours are targets[first[v]] up to targets[first[v + 1]]. */
struct graph {
	uint32_t vertices;
	uint32_t *first, *targets;
};

struct tree {
	uint32_t *parent, *depth, *queue;
};

/* A bijection, so that the busiest vertices do not lie side by side. */
static uint32_t scramble(uint32_t vertex, unsigned int scale)
{
	uint32_t mask = (1U << scale) - 1;

	vertex = vertex * 0x9e3779b1 & mask;
	return (vertex ^ vertex >> scale / 2) * 0x85ebca6b & mask;
}

/* Each bit picks a quadrant, with Graph500's 0.57, 0.19, 0.19 and 0.05 in 256ths. */
static void random_edge(uint64_t *seed, unsigned int scale, uint32_t ends[2])
{
	uint64_t random = 0;
	uint32_t from = 0, to = 0;

	for (unsigned int bit = 0; bit < scale; bit++, random >>= 8) {
		uint8_t draw;

		if (bit % 8 == 0)
			random = next_random(seed);
		draw = random;
		from = from << 1 | (draw >= 195);
		to = to << 1 | ((draw >= 146) ^ (draw >= 195) ^ (draw >= 243));
	}
	ends[0] = scramble(from, scale);
	ends[1] = scramble(to, scale);
}

static struct graph make_graph(unsigned int scale)
{
	size_t vertices = 1UL << scale, nr_ends = 2 * vertices * EDGE_FACTOR;
	uint32_t *ends = allocate(nr_ends * sizeof(*ends));
	struct graph graph = { vertices, allocate((vertices + 1) * sizeof(*ends)),
			       allocate(nr_ends * sizeof(*ends)) };
	uint64_t seed = 0x2545f4914f6cdd1d;

	for (size_t i = 0; i < nr_ends; i += 2)
		random_edge(&seed, scale, &ends[i]);
	for (size_t i = 0; i < nr_ends; i++)
		graph.first[ends[i]]++;
	for (size_t v = 1; v <= vertices; v++)
		graph.first[v] += graph.first[v - 1];
	for (size_t i = 0; i < nr_ends; i++)
		graph.targets[--graph.first[ends[i]]] = ends[i ^ 1];
	munmap(ends, nr_ends * sizeof(*ends));
	return graph;
}

static __attribute__((noinline)) uint32_t search(const struct graph *graph, uint32_t root,
						 struct tree tree)
{
	uint32_t head = 0, tail = 0;

	memset(tree.parent, 0xff, graph->vertices * sizeof(*tree.parent));
	tree.queue[tail++] = tree.parent[root] = root;
	tree.depth[root] = 0;
	while (head < tail) {
		uint32_t v = tree.queue[head++], end = graph->first[v + 1];

		for (uint32_t i = graph->first[v]; i < end; i++) {
			uint32_t w = graph->targets[i];

			if (tree.parent[w] != UNREACHED)
				continue;
			tree.parent[w] = v;
			tree.depth[w] = tree.depth[v] + 1;
			tree.queue[tail++] = w;
		}
	}
	return tail;
}

/* Each parent is a neighbour one level up, and no edge skips a level or leaves the tree. */
static __attribute__((noinline)) bool is_valid(const struct graph *graph, uint32_t root,
					       struct tree tree)
{
	for (uint32_t v = 0; v < graph->vertices; v++) {
		bool has_parent = v == root;

		if (tree.parent[v] == UNREACHED)
			continue;
		for (uint32_t i = graph->first[v]; i < graph->first[v + 1]; i++) {
			uint32_t w = graph->targets[i];

			if (tree.parent[w] == UNREACHED || tree.depth[w] > tree.depth[v] + 1)
				return false;
			has_parent |= w == tree.parent[v] && tree.depth[w] + 1 == tree.depth[v];
		}
		if (!has_parent)
			return false;
	}
	return tree.parent[root] == root && !tree.depth[root];
}

int main(int argc, char **argv)
{
	static const struct option options[] = { { "scale", 1, NULL, 0 },
						 { "searches", 1, NULL, 1 },
						 { 0 } };
	uint64_t values[] = { 20, 8 }, seed = 0x9e3779b97f4a7c15, reached = 0;
	struct graph graph;
	struct tree tree;
	size_t bytes;

	for (int code; (code = getopt_long(argc, argv, "", options, NULL)) != -1;) {
		if (code > 1)
			errx(2, "%s", usage);
		values[code] = parse_amount(optarg);
	}
	if (optind < argc || values[0] < 4 || values[0] > 26)
		errx(2, "%s", usage);
	graph = make_graph(values[0]);
	bytes = graph.vertices * sizeof(*tree.parent);
	tree = (struct tree){ allocate(bytes), allocate(bytes), allocate(bytes) };
	printf("graph of %u vertices\n", graph.vertices);
	fflush(stdout);

	for (uint64_t done = 0; done < values[1];) {
		uint32_t root = scale_down(next_random(&seed), graph.vertices);

		if (graph.first[root] == graph.first[root + 1])
			continue;
		reached += search(&graph, root, tree);
		if (!is_valid(&graph, root, tree))
			errx(1, "the search from vertex %u gave a wrong tree", root);
		done++;
	}
	printf("verified %llu searches, which reached %llu vertices\n",
	       (unsigned long long)values[1], (unsigned long long)reached);
	return 0;
}
