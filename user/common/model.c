// SPDX-License-Identifier: GPL-2.0
#include "common/model.h"

static void export_geometry(json_t *object, const char *key, struct ktlb_geometry geometry)
{
	if (geometry.entries)
		json_object_set_new(object, key,
				    json_pack("{s:i, s:i}", "entries", geometry.entries, "ways",
					      geometry.ways));
}

json_t *export_model(const struct ktlb_config *config, const char *cpu)
{
	json_t *object = json_object();

	set_text(object, "cpu", cpu ? cpu : "paper");
	export_geometry(object, "l1", config->l1);
	export_geometry(object, "l1_huge", config->l1_huge);
	export_geometry(object, "l2", config->l2);
	export_geometry(object, "cluster_regular", config->cluster_regular);
	export_geometry(object, "cluster", config->cluster);
	set_count(object, "ranges", config->ranges);
	set_count(object, "regular_cycles", config->regular_cycles);
	set_count(object, "coalesced_cycles", config->coalesced_cycles);
	set_count(object, "probe_cycles", config->probe_cycles);
	set_count(object, "miss_cycles", config->miss_cycles);
	json_object_set_new(object, "parallel_walk", json_boolean(config->parallel_walk));
	set_text(object, "shootdown", config->full_shootdown ? "full" : "precise");
	set_count(object, "k_interval", config->k_interval);
	set_count(object, "anchor_interval", config->anchor_interval);
	export_knobs(object, config->knobs);
	/* As a string, because many JSON readers round a number of 64 bits. */
	if (config->synth.kind)
		set_text(object, "seed", word_of("%llu", (u64)config->synth.seed).s);
	json_object_set_new(object, "raw_samples", json_boolean(config->raw_samples));
	set_text(object, "tlb_per", config->tlb_per_thread ? "thread" : "process");
	set_text(object, "walk", config->radix_walk ? "radix" : "flat");
	set_text(object, "walk_caches",
		 word_of("%u+%u+%u", config->walk_caches[0], config->walk_caches[1],
			 config->walk_caches[2])
			 .s);
	set_count(object, "reference_cycles", config->reference_cycles);
	set_text(object, "page_size",
		 word_of("%uK", 1U << (ktlb_paging_of(config->page_shift)->page_shift - 10)).s);
	set_text(object, "host_mapping", "none");
	return object;
}

json_t *export_settings(const struct settings *settings, const struct ktlb_paging *paging)
{
	struct ktlb_config config = settings->config;
	json_t *object;

	config.page_shift = paging->page_shift;
	/* The seed is the host's too. */
	config.synth.kind = config.synth.kind ? config.synth.kind : settings->host_synth;
	object = export_model(&config, settings->cpu);
	set_text(object, "host_mapping",
		 settings->host_mapping ? settings->host_mapping :
					  ktlb_synth_name(settings->host_synth));
	if (settings->host_mapping)
		set_text(object, "host_base", word_of("0x%llx", settings->host_base).s);
	return object;
}

/* A value that is not a string, as its flag would take it. */
static struct word value_word(const json_t *value)
{
	if (json_is_object(value))
		return word_of("%llu:%llu", get_count(value, "entries"), get_count(value, "ways"));
	if (json_is_boolean(value))
		return word_of("%s", json_is_true(value) ? "true" : "false");
	if (json_is_integer(value))
		return word_of("%lld", json_integer_value(value));
	if (json_is_real(value))
		return word_of("%.15g", json_real_value(value));
	return (struct word){ "" };
}

json_t *model_words(const json_t *result)
{
	struct line source = text_safe(get_text(result, "source_settings"), false);
	json_t *words = json_object(), *value;
	char *rest = source.s;
	const char *key;

	json_object_foreach(json_object_get(result, "model"), key, value) {
		if (json_string_length(value))
			set_text(words, key, json_string_value(value));
		else if (*value_word(value).s)
			set_text(words, key, value_word(value).s);
	}
	for (char *pair; (pair = strtok_r(rest, " ", &rest));) {
		key = strsep(&pair, "=");
		set_text(words, key, pair ? pair : "true");
	}
	return words;
}

const json_t *model_default_words(void)
{
	static json_t *words;
	struct ktlb_config config;
	json_t *result;

	if (words)
		return words;
	ktlb_config_init(&config);
	config.synth.kind = KTLB_MIXED; /* any kind, so that the seed is among them */
	result = json_pack("{s:o}", "model", export_model(&config, NULL));
	words = model_words(result);
	json_decref(result);
	return words;
}

struct line model_name(const json_t *result)
{
	json_t *words = model_words(result);
	struct line name = { "" };

	if (*get_text(words, "l1") && *get_text(words, "l2"))
		snprintf(name.s, sizeof(name.s), "%.40s (L1 %.40s, L2 %.40s)",
			 *get_text(words, "cpu") ? get_text(words, "cpu") : "paper",
			 get_text(words, "l1"), get_text(words, "l2"));
	json_decref(words);
	return text_safe(name.s, false);
}
