// SPDX-License-Identifier: GPL-2.0
/* The traced processes, as they come and go. */
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tracer/launch.h"
#include "tracer/tracer.h"

/* Up to this many processes fit the usual limit of 1024 descriptors, at five each. */
#define FEW_PROCESSES 64

/* The command has been started by now, so it keeps the caller's limit. */
static void raise_descriptor_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
}

static int cannot_follow(const struct tracer *tracer, int code, struct ktlb_error *error)
{
	return ktlb_fail(
		error, code,
		"cannot trace one more process beside %zu: %s: check ulimit -f and -n, or use --no-children",
		tracer->nr_members, strerror(code));
}

static struct member *find(const struct tracer *tracer, pid_t pid)
{
	for (size_t i = tracer->nr_members; i--;) {
		if (tracer->members[i]->pid == pid)
			return tracer->members[i];
	}
	return NULL;
}

static void end_program(struct tracer *tracer, const struct member *member)
{
	epoll_ctl(tracer->poller, EPOLL_CTL_DEL, member->link, NULL);
	outcome_add_program(&tracer->outcome, member);
}

static void drop(struct tracer *tracer, struct member *member)
{
	size_t i = tracer->nr_members - 1;

	while (tracer->members[i] != member)
		i--;
	tracer->members[i] = tracer->members[--tracer->nr_members];
	end_program(tracer, member);
	if (member->is_command)
		tracer->outcome.command_ending = member->ending;
	else if (member->ending == END_NATIVE_EXEC)
		fate_add(&tracer->outcome.native, member->name);
	member->exit_due = true;
	tracer->current = tracer->gone = member;
}

static struct member *add(struct tracer *tracer, const struct visitor *visitor,
			  struct ktlb_error *error)
{
	struct member *member;

	if (tracer->nr_members == KTLB_TRACED_MAX) {
		ktlb_error_set(
			error, E2BIG,
			"the command has more than %d processes at once, the most that ktlb traces: use --no-children, or start it yourself and sample it with 'ktlbtop --tree PID'",
			KTLB_TRACED_MAX);
		return NULL;
	}
	member = member_new(visitor->pid, visitor->hello.parent);
	if (!member) {
		ktlb_no_memory(error);
		return NULL;
	}
	tracer->members[tracer->nr_members++] = member;
	if (tracer->nr_members == FEW_PROCESSES)
		raise_descriptor_limit();
	member->is_command = member->pid == tracer->stream.child;
	tracer->outcome.command_greeted |= member->is_command;
	tracer->outcome.children += !member->is_command;
	if (member->is_command || !tracer->settings.wants_mapping) {
		member->process = tracer->stream.process;
		return member;
	}
	member->process = ktlb_process_open(member->pid, tracer->options.source, error);
	if (member->process || error->code == ESRCH)
		return member;
	if (error->code == EMFILE)
		cannot_follow(tracer, EMFILE, error);
	return NULL;
}

/* Takes the visitor's link, unless it fails first. */
static int attach(struct tracer *tracer, struct visitor *visitor, struct ktlb_error *error)
{
	struct member *member = find(tracer, visitor->pid);
	struct epoll_event event = { .events = EPOLLIN };
	bool attached;

	if (visitor->hello.version != RING_VERSION)
		return ktlb_fail(
			error, EPROTO,
			"ktlb and its Valgrind tool are of different versions: install both again");
	if (visitor->hello.trouble.kind)
		return outcome_refuse(visitor->hello.name, visitor->hello.trouble, error);
	if (member && member->ending == END_EXEC && !visitor->hello.parent) {
		end_program(tracer, member);
	} else {
		/* The PID has been used again before we saw that its last owner was killed. */
		if (member) {
			fate_add(&tracer->outcome.killed, member->name);
			drop(tracer, member);
		}
		member = add(tracer, visitor, error);
	}
	if (!member)
		return ktlb_error_code(error);
	attached = member_attach(member, &tracer->door, visitor, &tracer->settings);
	visitor->link = -1;
	event.data.ptr = member;
	if (!attached || epoll_ctl(tracer->poller, EPOLL_CTL_ADD, member->link, &event))
		return cannot_follow(tracer, errno, error);
	/* The others start with their first traced instruction. */
	if (member->is_command && !member->started)
		member->started = member->start_due = true;
	if (!tracer->current)
		tracer->current = member;
	return 0;
}

int roster_admit(struct tracer *tracer, struct ktlb_error *error)
{
	struct visitor visitor;
	int err = door_receive(&tracer->door, &visitor);

	if (err == -EPIPE)
		epoll_ctl(tracer->poller, EPOLL_CTL_DEL, tracer->door.fd, NULL);
	if (err <= 0)
		return err == -EMFILE ? cannot_follow(tracer, EMFILE, error) : 0;
	err = attach(tracer, &visitor, error);
	if (visitor.link >= 0)
		close(visitor.link);
	return err;
}

int roster_turn_away(struct tracer *tracer, struct ktlb_error *error)
{
	struct visitor visitor;

	for (size_t i = 0; i < KTLB_TRACED_MAX && door_receive(&tracer->door, &visitor) > 0; i++) {
		if (visitor.link >= 0)
			close(visitor.link);
		if (visitor.hello.trouble.kind)
			return outcome_refuse(visitor.hello.name, visitor.hello.trouble, error);
	}
	return 0;
}

static int take(struct tracer *tracer, struct member *member, bool unfinished,
		struct ktlb_error *error)
{
	int err = member_take(member, &tracer->batch, unfinished, error);

	tracer->current = member;
	if (err == -EMFILE)
		return cannot_follow(tracer, EMFILE, error);
	if (!err && member->ending == END_FAILURE && member->trouble.kind)
		return outcome_refuse(member->name, member->trouble, error);
	return err;
}

/* Whether the process has said all that it will. After an exec, it has yet to come back. */
static bool has_ended(const struct member *member)
{
	return member->ending && member->ending != END_EXEC;
}

static int take_last(struct tracer *tracer, struct member *member, struct fate *fate,
		     struct ktlb_error *error)
{
	int err = take(tracer, member, true, error);

	if (fate && !member->is_command && !has_ended(member))
		fate_add(fate, member->name);
	drop(tracer, member);
	return err;
}

int roster_serve(struct tracer *tracer, struct member *member, struct ktlb_error *error)
{
	int sent = member_poll(member), err;

	if (sent <= 0)
		return sent ? take_last(tracer, member, &tracer->outcome.killed, error) : 0;
	err = take(tracer, member, false, error);
	if (err)
		return err;
	/* A process at the limit waits, until all of them are ended or released. */
	if (member->ending == END_LIMIT) {
		tracer->outcome.reached_limit = true;
		return 0;
	}
	if (has_ended(member))
		drop(tracer, member);
	member_resume(member);
	return 0;
}

int roster_leave_one(struct tracer *tracer, struct ktlb_error *error)
{
	struct member *member = tracer->members[tracer->nr_members - 1];
	struct outcome *outcome = &tracer->outcome;
	/* The tool cannot have sent more than a ringful. */
	int sent = member->sent_late++ < RING_EPOCHS ? member_poll(member) : 0, err;
	bool cut_short = tracer->ends_all || outcome->reached_limit;

	if (sent > 0)
		return take(tracer, member, false, error);
	err = take_last(tracer, member,
			cut_short ? NULL :
			sent	  ? &outcome->killed :
				    &outcome->outliving,
			error);
	if (tracer->ends_all && (!has_ended(member) || member->ending == END_LIMIT))
		member_kill(member);
	return err;
}

void roster_clear(struct tracer *tracer)
{
	while (tracer->nr_members) {
		struct member *member = tracer->members[--tracer->nr_members];

		member_kill(member);
		member_free(member);
	}
	if (tracer->gone)
		member_free(tracer->gone);
}
