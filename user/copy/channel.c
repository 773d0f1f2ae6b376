// SPDX-License-Identifier: GPL-2.0
/* Taking turns. Each page that the copy touches costs a round trip, so no call here is idle. */
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "copy/channel.h"

static void futex(struct channel *channel, int operation, u32 value)
{
	syscall(SYS_futex, &channel->turn, operation, value, NULL, NULL, 0);
}

void channel_ask(struct channel *channel, enum message message)
{
	u32 turn;

	channel->message = message;
	channel->turn &= ~TURN_OF_ENGINE;
	/* The pauser has the higher priority on the same CPU, so it often answers within this call.
	 */
	futex(channel, FUTEX_WAKE, 1);
	while (!((turn = channel->turn) & TURN_OF_ENGINE)) {
		if (atomic_compare_exchange_strong(&channel->turn, &turn,
						   turn | TURN_ENGINE_SLEEPS))
			futex(channel, FUTEX_WAIT, turn | TURN_ENGINE_SLEEPS);
	}
}

void channel_give_turn(struct channel *channel)
{
	if (atomic_exchange(&channel->turn, TURN_OF_ENGINE) & TURN_ENGINE_SLEEPS)
		futex(channel, FUTEX_WAKE, 1);
}

bool channel_await_turn(struct channel *channel)
{
	futex(channel, FUTEX_WAIT, TURN_OF_ENGINE);
	return !(atomic_fetch_and(&channel->turn, ~TURN_ALARM) & TURN_OF_ENGINE);
}
