// SPDX-License-Identifier: GPL-2.0
#include <signal.h>

#include "util/pool.h"

int ktlb_thread_start(pthread_t *thread, void *(*main)(void *), void *argument)
{
	sigset_t all, old;
	int err;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	err = pthread_create(thread, NULL, main, argument);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	return -err;
}

/* Called with the lock held. */
static void take_tasks(struct pool *pool)
{
	while (pool->next < pool->nr) {
		size_t task = pool->next++;

		pthread_mutex_unlock(&pool->lock);
		pool->run(pool->context, task);
		pthread_mutex_lock(&pool->lock);
		if (!--pool->unfinished)
			pthread_cond_signal(&pool->idle);
	}
}

static void *helper_main(void *argument)
{
	struct pool *pool = argument;

	pthread_mutex_lock(&pool->lock);
	for (take_tasks(pool); !pool->stopping; take_tasks(pool))
		pthread_cond_wait(&pool->work, &pool->lock);
	pthread_mutex_unlock(&pool->lock);
	return NULL;
}

void pool_init(struct pool *pool, unsigned int helpers)
{
	*pool = (struct pool){
		.lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
		.work = PTHREAD_COND_INITIALIZER,
		.idle = PTHREAD_COND_INITIALIZER,
	};
	while (pool->nr_threads < ktlb_min(helpers, POOL_MAX_THREADS) &&
	       !ktlb_thread_start(&pool->threads[pool->nr_threads], helper_main, pool))
		pool->nr_threads++;
}

void pool_start(struct pool *pool, void (*run)(void *, size_t), void *context, size_t nr_tasks)
{
	pthread_mutex_lock(&pool->lock);
	pool->run = run;
	pool->context = context;
	pool->next = 0;
	pool->nr = pool->unfinished = nr_tasks;
	pthread_mutex_unlock(&pool->lock);
	pthread_cond_broadcast(&pool->work);
}

void pool_finish(struct pool *pool)
{
	pthread_mutex_lock(&pool->lock);
	take_tasks(pool);
	while (pool->unfinished)
		pthread_cond_wait(&pool->idle, &pool->lock);
	pthread_mutex_unlock(&pool->lock);
}

void pool_destroy(struct pool *pool)
{
	pool_finish(pool);
	pthread_mutex_lock(&pool->lock);
	pool->stopping = true;
	pthread_mutex_unlock(&pool->lock);
	pthread_cond_broadcast(&pool->work);
	while (pool->nr_threads)
		pthread_join(pool->threads[--pool->nr_threads], NULL);
}
