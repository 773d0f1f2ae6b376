/* SPDX-License-Identifier: GPL-2.0 */
/* The user whom a command runs as. */
#ifndef KTLB_TRACER_ACCOUNT_H
#define KTLB_TRACER_ACCOUNT_H

#include "util/util.h"

#define ACCOUNT_VARIABLES 4

/* Zeroed, it is empty. */
struct account {
	uid_t uid;
	gid_t gid, *groups;
	int nr_groups;
	char *variables[ACCOUNT_VARIABLES]; /* HOME=... and the like */
};

/* @user is a name or a number. Free the account even if this fails. */
int account_find(struct account *account, const char *user, struct ktlb_error *error);
/* Whether @variable, a NAME=VALUE of the caller's, belongs to the caller's own login. */
bool account_hides(const char *variable);
/* Makes the calling process that user for good. Async-signal-safe. Returns false and sets errno. */
bool account_become(const struct account *account);
void account_free(struct account *account);

#endif
