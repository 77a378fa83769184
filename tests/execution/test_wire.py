"""Tasks and replies arrive as they were sent, also through a rank that passes them on."""

import pickle
from dataclasses import fields
from threading import Thread

import numpy as np
import pytest

from pyomo_dsdavb.execution import wire
from pyomo_dsdavb.execution.transport import Reply
from pyomo_dsdavb.execution.workers.line import Line
from pyomo_dsdavb.search.points import Evaluation, Outcome, Task


def carried(packed):
    return pickle.loads(pickle.dumps(packed))


def plain(record):
    return {field.name: getattr(record, field.name) for field in fields(record)}


@pytest.mark.parametrize("x", [np.zeros(0), np.arange(6.0)[::2], np.array([np.nan, -np.inf])])
def test_a_task_leaves_only_its_ticket_behind(x):
    task = Task((1, 2), x, cutoff=0.0, is_near=True, allowance=3, ticket=lambda: None)
    arrived = wire.unpacked_task(carried(wire.packed_task(task)))
    np.testing.assert_equal(plain(arrived), plain(task) | {"ticket": None})


@pytest.mark.parametrize("is_read", [False, True])
def test_a_reply_survives_a_relay(is_read):
    state = {"values": np.arange(3.0), "curvature": np.eye(2), "pulls": np.ones(8, np.int8)}
    result = Evaluation((1,), np.ones(2), Outcome.PRUNED, 1.5, 0.0, state, "é", effort=4)
    relayed = wire.unpacked_reply(carried(wire.packed_reply(Reply(result, 1.0, 2.0, sign=-1.0))))
    relayed.worker = 5
    assert not is_read or relayed.result.objective == 1.5
    arrived = wire.unpacked_reply(carried(wire.packed_reply(relayed)))
    np.testing.assert_equal(plain(arrived.result), plain(result))
    assert arrived.result.outcome is Outcome.PRUNED and arrived.result.x.flags.writeable
    assert (arrived.started, arrived.finished, arrived.sign, arrived.worker) == (1, 2, -1, 5)


def test_a_line_carries_short_and_long_messages_in_order_and_then_ends():
    (near, far), messages, found = Line.pair(), ["a", bytes(3_000_000), None, "b" * 70_000], []
    sender = Thread(target=lambda: [*map(far.send, messages), far.close()])
    sender.start()
    with pytest.raises(EOFError):
        while True:
            found += near.receive()
    sender.join()
    near.close()
    assert found == messages
