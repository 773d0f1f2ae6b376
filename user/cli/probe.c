// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/commands.h"
#include "common/model.h"

#define PROBE_MS 2000

static void set_entries(json_t *object, const char *key, unsigned int entries)
{
	json_object_set_new(object, key, entries ? json_integer(entries) : json_null());
}

static json_t *export_probe(const struct ktlb_probe *probe, const struct ktlb_config *config)
{
	json_t *object = export_new(), *steps = json_array();

	set_count(object, "page_bytes", 1ULL << probe->paging->page_shift);
	set_entries(object, "l1_entries", probe->l1_entries);
	set_entries(object, "l2_entries", probe->l2_entries);
	set_number(object, "l2_hit_ns", probe->l2_hit_ns);
	set_number(object, "miss_ns", probe->miss_ns);
	set_number(object, "huge_miss_ns", probe->huge_miss_ns);
	set_number(object, "cycle_ns", probe->cycle_ns);
	json_object_set_new(object, "huge_pages_extend_reach",
			    probe->huge_reach == KTLB_REACH_UNKNOWN ?
				    json_null() :
				    json_boolean(probe->huge_reach == KTLB_REACH_EXTENDED));
	set_entries(object, "cpuid_l1_entries", probe->stated_l1.entries);
	set_entries(object, "cpuid_l2_entries", probe->stated_l2.entries);
	json_object_set_new(object, "model", export_model(config, "host"));
	for (size_t i = 0; i < probe->nr_steps; i++) {
		json_t *step = json_object();

		set_count(step, "pages", probe->steps[i].pages);
		set_number(step, "packed_ns", probe->steps[i].packed_ns);
		set_number(step, "small_ns", probe->steps[i].small_ns);
		set_number(step, "huge_ns", probe->steps[i].huge_ns);
		json_array_append_new(steps, step);
	}
	json_object_set_new(object, "steps", steps);
	return object;
}

static void print_level(FILE *out, const json_t *probe, const char *level, const char *key)
{
	u64 entries = get_count(probe, key), stated = get_count(probe, word_of("cpuid_%s", key).s);

	fprintf(out, "%-11s %s", level, entries ? "about " : "not clear from the timing");
	if (entries)
		fprintf(out, "%s entries, which reach %s", word_count(entries).s,
			word_pages_of(probe, (double)entries).s);
	fprintf(out, "%s\n", stated ? word_of("; CPUID says %s", word_count(stated).s).s : "");
}

static void print_cost(FILE *out, const json_t *probe, const char *what, const char *key)
{
	double ns = get_number(probe, key);

	if (!isnan(ns))
		fprintf(out, "%-11s %.1f ns (%.0f cycles) more than a hit in L1\n", what, ns,
			ns / get_number(probe, "cycle_ns"));
}

static const char *reach_text(const json_t *extends)
{
	if (json_is_null(extends))
		return "not measured: the kernel gave none, or the timing is not clear";
	return json_is_true(extends) ?
		       "extend the TLB's reach" :
		       "do NOT extend the TLB's reach, as in a VM whose host uses small pages";
}

static void print_probe(FILE *out, const json_t *probe)
{
	const json_t *step;
	size_t i;

	print_level(out, probe, "L1 TLB", "l1_entries");
	print_level(out, probe, "L2 TLB", "l2_entries");
	print_cost(out, probe, "L2 hit", "l2_hit_ns");
	print_cost(out, probe, "miss", "miss_ns");
	if (json_is_false(json_object_get(probe, "huge_pages_extend_reach")))
		print_cost(out, probe, "huge miss", "huge_miss_ns");
	fprintf(out, "huge pages  %s\n--cpu       %s\n",
		reach_text(json_object_get(probe, "huge_pages_extend_reach")), model_name(probe).s);
	fprintf(out, "\nNanoseconds a load, when a pointer chase visits this many cache lines:\n");
	fprintf(out, "%7s %13s %17s %17s\n", "lines", "side by side", "one a base page",
		"so, in huge pages");
	json_array_foreach(json_object_get(probe, "steps"), i, step)
		fprintf(out, "%7s %13s %17s %17s\n", word_count(get_count(step, "pages")).s,
			word_fixed(get_number(step, "packed_ns"), 1).s,
			word_fixed(get_number(step, "small_ns"), 1).s,
			word_fixed(get_number(step, "huge_ns"), 1).s);
}

static int report_probe(struct settings *settings, FILE *out)
{
	struct ktlb_error error;
	struct ktlb_probe *probe = ktlb_probe_run(PROBE_MS, &error);
	json_t *object;

	if (!probe || ktlb_config_set_probed(&settings->config, probe, &error)) {
		ktlb_probe_free(probe);
		return fail_with(&error);
	}
	object = export_probe(probe, &settings->config);
	if (settings->format == FORMAT_JSON)
		export_print(out, object);
	else
		print_probe(out, object);
	json_decref(object);
	ktlb_probe_free(probe);
	return 0;
}

static int run(struct settings *settings)
{
	struct output output;

	if (settings->format == FORMAT_CSV)
		return wrong_call("a probe is not one table: use --format text or json");
	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	return output_close(&output, report_probe(settings, output.file));
}

const struct command command_probe = {
	"probe",
	FOR_PROBE,
	"ktlb probe [OPTION]...",
	"Measure this machine's own TLB, by timing",
	"  ktlb probe\n"
	"  ktlb probe --format json -o tlb.json\n",
	run,
};
