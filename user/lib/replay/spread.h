/* SPDX-License-Identifier: GPL-2.0 */
/* How far a ratio of two sums may be off, judged by how much its terms differ from burst to burst.
 */
#ifndef KTLB_REPLAY_SPREAD_H
#define KTLB_REPLAY_SPREAD_H

/* Sums over the bursts, for the ratio of all y to all x. Zeroed, it has none. */
struct spread {
	double n, x, y, xx, xy, yy;
};

static inline struct spread spread_of_one(double y, double x)
{
	return (struct spread){ 1, x, y, x * x, x * y, y * y };
}

void spread_add(struct spread *to, const struct spread *from);
/* Half the width of a 90% interval, or NaN. */
double spread_error(const struct spread *spread);

#endif
