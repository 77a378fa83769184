"""A rank's rests, against a hub that answers after a delay and a worker that takes 50 ms."""

import numpy as np
import pytest

from pyomo_dsdavb.execution.pace import Pace
from pyomo_dsdavb.execution.transport import Reply
from pyomo_dsdavb.search.points import Box, Task

SECONDS, DEPTH, END = 0.05, 8, 20.0
TRIAL = Task((0,), np.zeros(1))


def relayed(delay):
    """The worker's busy share, the looks for each task, and the longest wait of a message."""
    pace, now, free_at, looks, done, waits = Pace(1), 0.0, 0.0, 0, 0, []
    posted, ends = [0.0] * DEPTH, []
    while now < END:
        looks += 1
        while posted and posted[0] <= now:
            waits.append(now - posted.pop(0))
            pace.sent(0, TRIAL, DEPTH)
            ends.append(free_at := max(free_at, now) + SECONDS)
        if rest := pace.rest(now):
            now += rest + 1e-4
            continue
        now = max(now, ends[0]) if ends else now + SECONDS
        while ends and ends[0] <= now:
            pace.answered(Reply(None, 0.0, SECONDS), now)
            posted.append(now + delay)
            done, ends = done + 1, ends[1:]
    return done * SECONDS / END, looks / done, max(waits[3 * DEPTH :])


@pytest.mark.parametrize("delay", [0.001, 0.03, 0.08])
def test_the_worker_stays_busy_with_few_looks_and_no_message_waits_long(delay):
    busy, looks, wait = relayed(delay)
    assert busy > 0.95
    assert looks < 1
    assert wait < 1.1 * SECONDS


def test_it_never_rests_while_a_descent_may_wait():
    pace = Pace(1)
    for task in (*[TRIAL] * DEPTH, Task((0,), np.zeros(1), Box(np.zeros(1), np.ones(1)))):
        pace.sent(0, task, DEPTH)
    pace.answered(Reply(None, 0.0, SECONDS), 1.0)
    assert pace.rest(1.0) == 0
