// SPDX-License-Identifier: GPL-2.0
#include "cli/sweep_grid.h"

#define MAX_POINTS 1000000

/* The name may be written as in JSON, with _ for -. */
static const struct flag *find_flag(struct word name)
{
	for (char *at = name.s; (at = strchr(at, '_'));)
		*at = '-';
	for (const struct flag *flag = flags; flag->name; flag++) {
		if (flag->commands & FOR_SWEEP && !strcmp(flag->name, name.s + strspn(name.s, "-")))
			return flag;
	}
	return NULL;
}

static int parse_axis(struct grid_axis *axis, const char *text, const struct settings *settings)
{
	struct word name = word_of("%.*s", (int)strcspn(text, "="), text);
	char *rest;

	axis->flag = find_flag(name);
	if (axis->flag && !strcmp(axis->flag->name, "scheme"))
		return wrong_call(
			"every result has all the schemes: list them in --scheme, not in --vary");
	if (!axis->flag || !flag_is_of_model(axis->flag))
		return wrong_call(
			"cannot vary '%s': name a flag of the model, such as l2, synth or walk",
			name.s);
	if (settings_have(settings, axis->flag->name))
		return wrong_call("--%s is both given and varied: put all its values in --vary",
				  axis->flag->name);
	rest = axis->values = strdup(strchr(text, '=') + 1);
	if (!rest)
		return fail(KTLB_NO_MEMORY);
	axis->width = (int)strlen(axis->flag->name);
	for (const char *value; (value = strsep(&rest, ",")); axis->nr_values++)
		axis->width = (int)ktlb_max(axis->width, strlen(value));
	return 0;
}

int grid_parse(struct grid *grid, const struct settings *settings)
{
	if (!settings->nr_varied)
		return wrong_call("name a flag and its values, as in --vary l2=512:8,1024:8");
	grid->nr_points = 1;
	for (size_t i = 0; i < settings->nr_varied; i++) {
		struct grid_axis *axis = &grid->axes[grid->nr_axes++];
		int status = parse_axis(axis, settings->varied[i], settings);

		if (status)
			return status;
		for (const struct grid_axis *other = grid->axes; other < axis; other++) {
			if (other->flag == axis->flag)
				return wrong_call(
					"%s is varied twice: put all its values in one --vary",
					axis->flag->name);
		}
		grid->nr_points *= axis->nr_values;
		if (grid->nr_points > MAX_POINTS)
			return wrong_call("that is over a million combinations: give fewer values");
	}
	return 0;
}

void grid_point(const struct grid *grid, size_t number, struct given *values)
{
	for (size_t i = grid->nr_axes; i--; number /= grid->axes[i].nr_values) {
		const char *value = grid->axes[i].values;

		for (size_t skipped = number % grid->axes[i].nr_values; skipped; skipped--)
			value += strlen(value) + 1;
		values[i] = (struct given){ grid->axes[i].flag, value };
	}
}

void grid_destroy(struct grid *grid)
{
	for (size_t i = 0; i < grid->nr_axes; i++)
		free(grid->axes[i].values);
}
