/* SPDX-License-Identifier: GPL-2.0 */
/* Threads that share out the numbered tasks of one job at a time. */
#ifndef KTLB_POOL_H
#define KTLB_POOL_H

#include <pthread.h>

#include "util/util.h"

#define POOL_MAX_THREADS 32

struct pool {
	pthread_mutex_t lock;
	pthread_cond_t work, idle;
	void (*run)(void *context, size_t task);
	void *context;
	size_t next, nr, unfinished;
	bool stopping;
	unsigned int nr_threads;
	pthread_t threads[POOL_MAX_THREADS];
};

/* Starts as many of @helpers as it can. With none, pool_finish() does all the work. */
void pool_init(struct pool *pool, unsigned int helpers);
/* The last job must be finished. */
void pool_start(struct pool *pool, void (*run)(void *, size_t), void *context, size_t nr_tasks);
/* Joins in the work, and returns when all of it is done. */
void pool_finish(struct pool *pool);
void pool_destroy(struct pool *pool);

/* pthread_create() with every signal blocked, so that signals stay with the application. */
int ktlb_thread_start(pthread_t *thread, void *(*main)(void *), void *argument);

#endif
