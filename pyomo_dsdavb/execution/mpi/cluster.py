"""The ranks of an MPI job as one transport.

Every rank, 0 included, starts its workers and only passes messages itself. So all cores work,
the scheduler never waits for a task, and a task that hangs or crashes costs no rank.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from typing import Any, TypeVar

from pyomo_dsdavb import _launcher as launcher
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.mpi.mailbox import Mailbox, communicator
from pyomo_dsdavb.execution.mpi.polling import PollingPlan
from pyomo_dsdavb.execution.transport import Failure, Reply, Transport, Work

# With so many workers, each holds more short tasks, and they travel several to a message.
_MANY_WORKERS, _DEPTH_WITH_MANY = 16, 8
_REPLIES_AT_ONCE = 32  # with more, the first ranks would run dry while rank 0 answers the rest
_HEARTBEAT_SECONDS, _SILENT_SECONDS = 5.0, 30.0
_logger = logging.getLogger("pyomo_dsdavb")

_Order = tuple[int, Any, int]  # a rank's worker, its task, and how many it then has unanswered
_Outcome = TypeVar("_Outcome")
Workers = Callable[[], AbstractContextManager[Transport]]  # starts them, and ends them


@dataclass
class Greeting:
    """Each rank's first message."""

    name: str
    fingerprint: str
    workers: int


@dataclass
class _Begin:
    """Rank 0's limits hold for all."""

    elapsed: float
    time_limit: float
    evaluation_timeout: float


@dataclass
class _End:
    outcome: Any  # what every rank returns, or a Failure


class _Notice(Enum):
    CANCEL = auto()  # from rank 0
    INTERRUPTED = auto()  # a rank caught a signal
    GOODBYE = auto()  # a rank's last message


def greeting_for(work: Work, workers: int) -> Greeting:
    return Greeting(work.name, work.fingerprint(), workers)


def run_on_ranks(
    comm: Any,
    greeting: Greeting,
    work: Work,
    budget: Budget,
    local_workers: Workers,
    lead: Callable[[Workers], _Outcome],
) -> _Outcome:
    """Rank 0 calls `lead` with the workers of all ranks, and the others relay for theirs.

    Whatever happens, all ranks return or raise the same.
    """
    mailbox = Mailbox(comm)
    outcome: Any
    if mailbox.rank:
        outcome = _serve(mailbox, greeting, partial(_relay, mailbox, work, budget, local_workers))
    else:
        cluster = _Cluster(mailbox, greeting)
        try:
            outcome = cluster.failure or lead(partial(cluster.working, budget, local_workers))
        except BaseException as error:
            outcome = Failure.of(error)
        cluster.end(outcome)
    return _result_or_raise(outcome)


def _from_rank(rank: int, failure: Failure) -> Failure:
    return replace(failure, text=f"On rank {rank}: {failure.text}")


def _disagreement(greetings: list[Greeting | Failure]) -> Failure | None:
    first = greetings[0]
    for rank, greeting in enumerate(greetings):
        if isinstance(greeting, Failure):
            is_common = all(other == greeting for other in greetings)
            return greeting if is_common else _from_rank(rank, greeting)
    for rank, greeting in enumerate(greetings):
        assert isinstance(first, Greeting) and isinstance(greeting, Greeting)
        if greeting.fingerprint != first.fingerprint:
            return Failure(
                InputError,
                f"Rank {rank} built a different problem ('{greeting.name}') than rank 0 "
                f"('{first.name}'). Build the same model on every rank: look for random numbers, "
                "the order of a set, and files that differ between nodes.",
            )
    return None


def _result_or_raise(outcome: Any) -> Any:
    if not isinstance(outcome, Failure):
        return outcome
    error = outcome.error()
    error.is_on_every_rank = True  # type: ignore[attr-defined]
    raise error from None


class _Cluster:
    """Rank 0's side. Its own workers come first, then those of rank 1, and so on."""

    def __init__(self, mailbox: Mailbox, own: Greeting | Failure) -> None:
        self._mailbox = mailbox
        heard = {0: own} | dict(mailbox.receive() for _ in range(1, mailbox.size))
        greetings = [heard[rank] for rank in range(mailbox.size)]
        self.failure = _disagreement(greetings)
        self._places = [
            (rank, worker)
            for rank, greeting in enumerate(greetings)
            for worker in range(greeting.workers if isinstance(greeting, Greeting) else 0)
        ]
        self._numbers = {place: number for number, place in enumerate(self._places)}
        self.size = self.ready = len(self._places)
        self.depth = _DEPTH_WITH_MANY if self.size >= _MANY_WORKERS else 2
        self._orders = defaultdict[int, list[_Order]](list)  # by rank, not sent yet
        self._unanswered = [0] * self.size

    @contextmanager
    def working(self, budget: Budget, local_workers: Workers) -> Iterator[Transport]:
        self._budget = budget
        self._heard_at = dict.fromkeys(range(1, self._mailbox.size), time.monotonic())
        self._counted_at = time.monotonic()
        self._tell_all(_Begin(budget.elapsed(), budget.time_limit, budget.evaluation_timeout))
        with local_workers() as self._own:
            yield self

    def send(self, worker: int, task: Any) -> None:
        rank, own = self._places[worker]
        if rank:
            self._unanswered[worker] += 1
            self._orders[rank].append((own, task, self._unanswered[worker]))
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
        self._tell_all(_Notice.CANCEL)
        self._own.cancel()

    def close(self) -> None:
        self._own.close()

    def end(self, outcome: Any) -> None:
        """Give every rank the outcome, and leave no message behind."""
        self._tell_all(_End(outcome))
        for _ in range(1, self._mailbox.size):
            while self._mailbox.receive()[1] is not _Notice.GOODBYE:
                pass
        self._mailbox.close()

    def _warn_of_silence(self) -> None:
        """A host that loses power closes no connection, so MPI notices nothing for a long time."""
        now = self._counted_at = time.monotonic()
        silent = [rank for rank, heard in self._heard_at.items() if now > heard + _SILENT_SECONDS]
        for rank in silent:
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
        while len(replies) < _REPLIES_AT_ONCE and (envelope := self._mailbox.poll()):
            rank, message = envelope
            self._heard_at[rank] = time.monotonic()
            if isinstance(message, Failure):
                raise _from_rank(rank, message).error()
            if message is _Notice.INTERRUPTED:
                self._budget.has_signal = True
            else:
                for reply in message:
                    reply.worker = self._numbers[rank, reply.worker]
                    self._unanswered[reply.worker] -= 1
                    replies.append(reply)
        return replies

    def _tell_all(self, message: Any) -> None:
        for rank in range(1, self._mailbox.size):
            self._mailbox.send(rank, message)


def _serve(
    mailbox: Mailbox, own: Greeting | Failure, relay: Callable[[_Begin], _End] | None = None
) -> Any:
    """The part of every rank but 0. Returns the outcome that rank 0 gave to `end`."""
    mailbox.send(0, own)
    message = mailbox.receive()[1]
    if isinstance(message, _Begin) and relay is not None:
        try:
            message = relay(message)
        except BaseException as error:
            mailbox.send(0, Failure.of(error))
    while not isinstance(message, _End):
        message = mailbox.receive()[1]
    mailbox.send(0, _Notice.GOODBYE)
    mailbox.close()
    return message.outcome


def _relay(
    mailbox: Mailbox, work: Work, budget: Budget, local_workers: Workers, begin: _Begin
) -> _End:
    """Pass tasks from rank 0 to this rank's workers, and their replies back."""
    budget.started = time.monotonic() - begin.elapsed
    budget.time_limit, budget.evaluation_timeout = begin.time_limit, begin.evaluation_timeout
    with local_workers() as local:
        plan, has_told_of_signal, sent_at = PollingPlan(local.size), False, budget.elapsed()
        while True:
            while envelope := mailbox.poll():
                message = envelope[1]
                if isinstance(message, _End):
                    return message
                if message is _Notice.CANCEL:
                    local.cancel()
                else:
                    for worker, task, unanswered in message:
                        plan.sent(worker, work.is_short(task), unanswered)
                        local.send(worker, task)
            if budget.has_signal and not has_told_of_signal:
                mailbox.send(0, _Notice.INTERRUPTED)
                has_told_of_signal = True
            sleep = 0 if mailbox.is_busy else plan.sleep_seconds(budget.elapsed())
            if sleep:
                time.sleep(sleep)
                continue
            if mailbox.is_busy or not plan.are_all_busy:
                pause = mailbox.pause()
            else:  # no worker could begin a new task, and the next reply ends the pause
                pause = mailbox.longest_pause
            replies = local.receive(pause)
            for reply in replies:
                plan.answered(reply, budget.elapsed())
            if replies or budget.elapsed() > sent_at + _HEARTBEAT_SECONDS:
                mailbox.send(0, replies)
                sent_at = budget.elapsed()


@contextmanager
def failing_together(comm: Any = None) -> Iterator[None]:
    """For what leads up to a solve: if it raises on one rank, all ranks raise the same error."""
    launcher.end_job_on_crash()
    try:
        yield
    except BaseException as error:
        if getattr(error, "is_on_every_rank", False):
            raise
        comm = communicator(comm)
        if comm is None:
            raise
        mailbox, failure = Mailbox(comm), Failure.of(error)
        if mailbox.rank:
            _result_or_raise(_serve(mailbox, failure))
        cluster = _Cluster(mailbox, failure)
        cluster.end(cluster.failure)
        _result_or_raise(cluster.failure)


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
        _result_or_raise(next(filter(None, comm.allgather(failure)), None))
