"""A rank's sleeps, against a rank 0 that answers after a delay and a worker that takes 50 ms."""

import pytest

from pyomo_dsdavb.execution.mpi.polling import PollingPlan
from pyomo_dsdavb.execution.transport import Reply

SECONDS, DEPTH, END = 0.05, 8, 20.0


def relayed(delay):
    """The worker's busy share, the polls for each task, and the longest wait of a message."""
    plan, now, free_at, polls, done, waits = PollingPlan(1), 0.0, 0.0, 0, 0, []
    posted, ends = [0.0] * DEPTH, []
    while now < END:
        polls += 1
        while posted and posted[0] <= now:
            waits.append(now - posted.pop(0))
            plan.sent(0, True, DEPTH)
            ends.append(free_at := max(free_at, now) + SECONDS)
        if sleep := plan.sleep_seconds(now):
            now += sleep + 1e-4
            continue
        now = max(now, ends[0]) if ends else now + SECONDS
        while ends and ends[0] <= now:
            plan.answered(Reply(None, 0.0, SECONDS), now)
            posted.append(now + delay)
            done, ends = done + 1, ends[1:]
    return done * SECONDS / END, polls / done, max(waits[3 * DEPTH :])


@pytest.mark.parametrize("delay", [0.001, 0.03, 0.08])
def test_the_worker_stays_busy_with_few_polls_and_no_message_waits_long(delay):
    busy, polls, wait = relayed(delay)
    assert busy > 0.95
    assert polls < 1
    assert wait < 1.1 * SECONDS


def test_it_never_sleeps_while_a_descent_may_wait():
    plan = PollingPlan(1)
    for is_short in (*[True] * DEPTH, False):
        plan.sent(0, is_short, DEPTH)
    plan.answered(Reply(None, 0.0, SECONDS), 1.0)
    assert plan.sleep_seconds(1.0) == 0
