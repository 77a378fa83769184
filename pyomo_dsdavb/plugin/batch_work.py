"""What a batch's workers do: build one model, and solve it."""

import gc
import logging
import math
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import cloudpickle

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._launcher import as_no_rank
from pyomo_dsdavb._text import one_line
from pyomo_dsdavb.execution.budget import LIMITS, Budget
from pyomo_dsdavb.execution.transport import Reply, Work
from pyomo_dsdavb.numerics.deadline import Deadline, Expired
from pyomo_dsdavb.plugin import session
from pyomo_dsdavb.plugin.options import configured, new_config

Build = Callable[[], Any]  # returns a model, or a pair of one and its own options
_MOST_RESERVE_SECONDS, _RESERVE_SHARE = 1.5, 0.1


@dataclass(frozen=True)
class ModelTask:
    name: str
    build: Build
    options: dict[str, Any]


def seconds_for_solves(budget: Budget) -> float:
    """Solves stop a little before the batch does, which leaves time for their final checks."""
    return budget.seconds_left() - min(_RESERVE_SHARE * budget.time_limit, _MOST_RESERVE_SECONDS)


def pickled_build(build: Build) -> Build:
    """The same function for another process, where a fault in loading it fails only its model."""
    return partial(_load_and_call, cloudpickle.dumps(build))


def _load_and_call(data: bytes) -> Any:
    return cloudpickle.loads(data)()


def failure_text(error: BaseException) -> str:
    if isinstance(error, InputError):
        return one_line(error)
    return one_line(f"{type(error).__name__}: {error}")


class Solves(Work):
    """Answers a `ModelTask` with the record of its run."""

    name = "a batch"
    grace_seconds = 2.0  # the final check of a large flowsheet takes about that long

    def __init__(self, modules: Sequence[str]) -> None:
        self.modules = [__name__, *modules]

    def perform(self, task: ModelTask, budget: Budget, cancelled: Callable[[], bool]) -> Reply:
        reply = Reply(None, budget.elapsed(), math.nan)
        gc.collect()  # the previous model is one large cycle
        try:
            with _quiet(), as_no_rank():
                reply.result, reply.is_cut = _solved(task, seconds_for_solves(budget), cancelled)
        except Expired:
            reply.is_cut = True
        except MemoryError:
            reply.failure = "it ran out of memory"
            reply.warning = f"A task counts as failed: {reply.failure}."
        except (Exception, SystemExit) as error:
            reply.failure = failure_text(error)
        reply.finished = budget.elapsed()
        return reply

    def recipe(self) -> Callable[[], Work]:
        return partial(Solves, ())

    def fingerprint(self) -> str:
        return self.name

    def prepare_forks(self) -> None:
        for name in self.modules:
            import_module(name)


def _solved(
    task: ModelTask, seconds: float, cancelled: Callable[[], bool]
) -> tuple[dict[str, Any], bool]:
    """The run's record, and whether the end of the batch cut it short. `seconds` are left."""
    started = time.monotonic()
    with Deadline(seconds, cancelled).enforced():
        built = task.build()
    model, own = built if isinstance(built, tuple) else (built, {})
    limits = (options.get("time_limit") for options in (task.options, own))
    own_limit = min((float(limit) for limit in limits if limit is not None), default=math.inf)
    limit = min(own_limit, seconds)
    options = task.options | own | {"time_limit": limit if limit < math.inf else None}
    run = session.solve(model, configured(new_config(), options), started, cancelled).run
    met_batch_limit = run.stop_reason == "time_limit" and seconds <= own_limit
    return run.to_dict(), met_batch_limit or (run.stop_reason in LIMITS and cancelled())


@contextmanager
def _quiet() -> Iterator[None]:
    """Each record holds its own warnings."""
    level = logging.root.manager.disable
    logging.disable(max(level, logging.WARNING))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(level)
