"""The ranks of an MPI job as one transport.

Every rank, 0 included, starts its workers and only passes messages itself. So all cores evaluate,
the hub never waits for an NLP, and an evaluation that hangs or crashes costs no rank.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from pyomo_dsdavb import _launcher as launcher
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.execution import wire
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.mailbox import Mailbox, communicator
from pyomo_dsdavb.execution.pace import Pace
from pyomo_dsdavb.execution.transport import Failure, Reply, Transport, Work
from pyomo_dsdavb.execution.workers.deferred import start_workers
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.search.points import Task

# From so many workers on, quick tasks and their replies travel several to a message.
_CROWD, _CROWD_DEPTH = 16, 8
_REPLIES_AT_ONCE = 32  # with more, the first ranks would run dry while the hub answers the rest
_HEARTBEAT_SECONDS, _SILENT_SECONDS = 5.0, 30.0
_logger = logging.getLogger("pyomo_dsdavb")

_Order = tuple[int, wire.Packed, int]  # a rank's worker, its task, and how many it then has out


@dataclass
class Hello:
    name: str
    fingerprint: str
    workers: int


@dataclass
class Start:
    """Rank 0's limits hold for all."""

    elapsed: float
    time_limit: float
    evaluation_timeout: float


@dataclass
class End:
    outcome: Any  # what every rank returns, or a Failure


class Word(Enum):
    CANCEL = auto()  # from rank 0
    INTERRUPTED = auto()  # a rank caught a signal
    GOODBYE = auto()  # a rank's last message


def hello(problem: Problem, workers: int) -> Hello:
    return Hello(problem.name, problem.fingerprint(), workers)


def _from_rank(rank: int, failure: Failure) -> Failure:
    return replace(failure, text=f"On rank {rank}: {failure.text}")


def _disagreement(greetings: list[Hello | Failure]) -> Failure | None:
    first = greetings[0]
    for rank, greeting in enumerate(greetings):
        if isinstance(greeting, Failure):
            is_common = all(other == greeting for other in greetings)
            return greeting if is_common else _from_rank(rank, greeting)
    for rank, greeting in enumerate(greetings):
        assert isinstance(first, Hello) and isinstance(greeting, Hello)
        if greeting.fingerprint != first.fingerprint:
            return Failure(
                InputError,
                f"Rank {rank} built a different problem ('{greeting.name}') than rank 0 "
                f"('{first.name}'). Build the same model on every rank: look for random numbers, "
                "the order of a set, and files that differ between nodes.",
            )
    return None


def unwrapped(outcome: Any) -> Any:
    if not isinstance(outcome, Failure):
        return outcome
    error = outcome.error()
    error.is_on_every_rank = True  # type: ignore[attr-defined]
    raise error from None


class Cluster:
    """Rank 0's side. Its own workers come first, then those of rank 1, and so on."""

    def __init__(self, mailbox: Mailbox, own: Hello | Failure) -> None:
        self._mailbox = mailbox
        heard = {0: own} | dict(mailbox.receive() for _ in range(1, mailbox.size))
        greetings = [heard[rank] for rank in range(mailbox.size)]
        self.failure = _disagreement(greetings)
        self._places = [
            (rank, worker)
            for rank, greeting in enumerate(greetings)
            for worker in range(greeting.workers if isinstance(greeting, Hello) else 0)
        ]
        self._numbers = {place: number for number, place in enumerate(self._places)}
        self.size = self.ready = len(self._places)
        self.depth = _CROWD_DEPTH if self.size >= _CROWD else 2
        self._orders = defaultdict[int, list[_Order]](list)  # by rank, not sent yet
        self._unanswered = [0] * self.size

    def start(self, work: Work, budget: Budget) -> "Cluster":
        self._budget = budget
        self._heard_at = dict.fromkeys(range(1, self._mailbox.size), time.monotonic())
        self._counted_at = time.monotonic()
        self._tell_all(Start(budget.elapsed(), budget.time_limit, budget.evaluation_timeout))
        self._own = start_workers(work, budget, sum(rank == 0 for rank, _ in self._places))
        return self

    def send(self, worker: int, task: Task) -> None:
        rank, own = self._places[worker]
        if rank:
            self._unanswered[worker] += 1
            self._orders[rank].append((own, wire.packed_task(task), self._unanswered[worker]))
        else:
            self._own.send(own, task)

    def receive(self, seconds: float) -> list[Reply]:
        self._post()
        end, pause = time.monotonic() + seconds, 0.0
        while not (replies := self._own.receive(pause) + self._remote()):
            if time.monotonic() > end:
                break
            pause = self._mailbox.pause()
        if time.monotonic() > self._counted_at + _HEARTBEAT_SECONDS:
            self._warn_of_silence()
        return replies

    def cancel(self) -> None:
        self._post()
        self._tell_all(Word.CANCEL)
        self._own.cancel()

    def close(self) -> None:
        self._own.close()

    def end(self, outcome: Any) -> None:
        """Give every rank the outcome, and leave no message behind."""
        self._tell_all(End(outcome))
        for _ in range(1, self._mailbox.size):
            while self._mailbox.receive()[1] is not Word.GOODBYE:
                pass
        self._mailbox.close()

    def _warn_of_silence(self) -> None:
        """A host that loses power closes no connection, so MPI notices nothing for a long time."""
        now = self._counted_at = time.monotonic()
        for rank in [rank for rank, at in self._heard_at.items() if now > at + _SILENT_SECONDS]:
            del self._heard_at[rank]
            _logger.warning(
                "Rank %d has been silent for %.0f s, and the run cannot end without it. If its "
                "host is lost, kill the job and start it again: a journal resumes it.",
                rank,
                _SILENT_SECONDS,
            )

    def _post(self) -> None:
        while self._orders:
            self._mailbox.send(*self._orders.popitem())

    def _remote(self) -> list[Reply]:
        replies: list[Reply] = []
        while len(replies) < _REPLIES_AT_ONCE and (letter := self._mailbox.poll()):
            rank, message = letter
            self._heard_at[rank] = time.monotonic()
            if isinstance(message, Failure):
                raise _from_rank(rank, message).error()
            if message is Word.INTERRUPTED:
                self._budget.is_interrupted = True
            else:
                for reply in map(wire.unpacked_reply, message):
                    reply.worker = self._numbers[rank, reply.worker]
                    self._unanswered[reply.worker] -= 1
                    replies.append(reply)
        return replies

    def _tell_all(self, message: Any) -> None:
        for rank in range(1, self._mailbox.size):
            self._mailbox.send(rank, message)


def serve(mailbox: Mailbox, own: Hello | Failure, budget: Budget, work: Work | None) -> Any:
    """The part of every rank but 0. Returns the outcome that rank 0 gave to `end`."""
    mailbox.send(0, own)
    message = mailbox.receive()[1]
    if isinstance(message, Start):
        assert work is not None and isinstance(own, Hello)
        budget.started = time.monotonic() - message.elapsed
        budget.time_limit = message.time_limit
        budget.evaluation_timeout = message.evaluation_timeout
        try:
            message = _relay(mailbox, start_workers(work, budget, own.workers), budget)
        except BaseException as error:
            mailbox.send(0, Failure.of(error))
    while not isinstance(message, End):
        message = mailbox.receive()[1]
    mailbox.send(0, Word.GOODBYE)
    mailbox.close()
    return message.outcome


def _relay(mailbox: Mailbox, local: Transport, budget: Budget) -> End:
    pace, has_told, sent_at = Pace(local.size), False, budget.elapsed()
    try:
        while True:
            while letter := mailbox.poll():
                message = letter[1]
                if isinstance(message, End):
                    return message
                if message is Word.CANCEL:
                    local.cancel()
                else:
                    for worker, packed, unanswered in message:
                        pace.sent(worker, task := wire.unpacked_task(packed), unanswered)
                        local.send(worker, task)
            if budget.is_interrupted and not has_told:
                mailbox.send(0, Word.INTERRUPTED)
                has_told = True
            if not mailbox.is_busy and (rest := pace.rest(budget.elapsed())):
                time.sleep(rest)
                continue
            if mailbox.is_busy or not pace.are_all_busy:
                pause = mailbox.pause()
            else:  # a task can wait: the next reply ends the pause
                pause = mailbox.longest_pause
            for reply in (replies := local.receive(pause)):
                pace.answered(reply, budget.elapsed())
            if replies or budget.elapsed() > sent_at + _HEARTBEAT_SECONDS:
                mailbox.send(0, list(map(wire.packed_reply, replies)))
                sent_at = budget.elapsed()
    finally:
        local.close()


@contextmanager
def failing_together(comm: Any = None) -> Iterator[None]:
    """For what leads up to a solve: if it raises on one rank, all ranks raise the same error."""
    launcher.end_job_on_crash()
    try:
        yield
    except BaseException as error:
        if getattr(error, "is_on_every_rank", False) or (comm := communicator(comm)) is None:
            raise
        mailbox, failure = Mailbox(comm), Failure.of(error)
        if mailbox.rank:
            unwrapped(serve(mailbox, failure, Budget(), None))
        cluster = Cluster(mailbox, failure)
        cluster.end(cluster.failure)
        unwrapped(cluster.failure)


@contextmanager
def on_every_rank(comm: Any) -> Iterator[None]:
    """For what leads up to anything but a solve: all ranks raise the same error, or none does."""
    failure = None
    try:
        yield
    except BaseException as error:
        if comm is None:
            raise
        failure = Failure.of(error)
    if comm is not None:
        unwrapped(next(filter(None, comm.allgather(failure)), None))
