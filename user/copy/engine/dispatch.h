/* SPDX-License-Identifier: GPL-2.0 */
/* serve_dispatch() makes a block ready to run: it checks the translation, or makes one. */
#ifndef KTLB_COPY_DISPATCH_H
#define KTLB_COPY_DISPATCH_H

/* Returns 0 or an errno. */
int dispatch_init(void);

#endif
