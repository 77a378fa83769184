"""What one solve writes to its journal, and whether it can resume from what is there."""

from typing import Any

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._text import release_number
from pyomo_dsdavb._version import __version__
from pyomo_dsdavb.execution.journal import Journal
from pyomo_dsdavb.execution.transport import Reply
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.record import entries
from pyomo_dsdavb.record.entries import Entry, Lines, box_entry
from pyomo_dsdavb.record.replay import Replay
from pyomo_dsdavb.search.points import Evaluation, Task
from pyomo_dsdavb.search.settings import Settings


def settings_entry(settings: Settings) -> Entry:
    return {
        "strategy": settings.strategy,
        "seed": settings.seed,
        "epsilon": min(settings.epsilon, 1e300),
        "delta": min(settings.delta, 1e300),
        "norm": settings.norm,
    }


class RunJournal:
    """`past` is what the file held, and its ledger is the one that the run goes on with."""

    def __init__(self, path: str | None, problem: Problem) -> None:
        self.past = Replay()
        self._path, self._problem, self._ledger = path, problem, self.past.ledger
        self._journal = Journal(path, entries.RUN_JOURNAL, self._header, self._read)
        self._restarts = len(self._ledger.boxes)  # those that the file has

    def start(self, settings: Settings, workers: int) -> None:
        entry = {"solver_version": __version__, "workers": workers}
        self._append("start", self._ledger.clock(), entry | {"settings": settings_entry(settings)})

    def evaluation(self, task: Task, result: Evaluation, reply: Reply) -> None:
        """Call this once the ledger has the result."""
        if not self._journal.is_open:
            return
        ledger = self._ledger
        entry: Entry = {
            "worker": reply.worker,
            "started": round(self.past.seconds + reply.started, 6),
            "finished": round(self.past.seconds + reply.finished, 6),
        }
        if reply.is_cut:
            entry["cut"] = True
        if reply.warning:
            entry["warning"] = reply.warning
        entry |= entries.evaluation_entry(task, result)
        if result is ledger.best:
            entry |= {"sign": self._problem.sign, "choices": self._problem.choices(result.y)}
        # These are the designs that a resumed run may have to check or load.
        may_load = result is ledger.best or (result.is_feasible and result in ledger.designs)
        if may_load and result.state is not None:
            entry["state"] = entries.state_entry(result.state)
        self._append("evaluation", ledger.clock(), entry)
        for seconds, discrete, continuous in ledger.boxes[self._restarts :]:
            ends = {"discrete_bounds": discrete, "continuous_bounds": continuous}
            self._append("restart", seconds, {name: box_entry(box) for name, box in ends.items()})
        self._restarts = len(ledger.boxes)

    def end(self, record: dict[str, Any]) -> None:
        entry = {"kind": "end", "seconds": record["seconds"], "record": record}
        self._journal.append(entry, sync=True)

    def close(self) -> None:
        self._journal.close()

    def _append(self, kind: str, seconds: float, entry: Entry) -> None:
        self._journal.append({"kind": kind, "seconds": seconds, **entry})

    def _header(self) -> Entry:
        problem, space = self._problem, self._problem.space
        return {
            "fingerprint": problem.fingerprint(),
            "problem": problem.name,
            "objective_name": problem.objective_name,
            "sign": problem.sign,
            "units": problem.units,
            "discrete_names": space.discrete_names,
            "discrete_bounds": box_entry(space.discrete),
            "continuous_names": space.continuous_names,
            "continuous_bounds": box_entry(space.continuous),
            "unordered": sorted(space.unordered),
        }

    def _read(self, lines: Lines) -> None:
        self.past.read(lines)
        stored = self.past.problem
        if stored is None:
            return
        if stored.fingerprint != self._problem.fingerprint():
            raise InputError(self._mismatch(stored.name))
        self._problem.sign = stored.sign

    def _mismatch(self, name: str) -> str:
        problem, release = self._problem, self.past.release
        if name != problem.name:
            return (
                f"The journal '{self._path}' belongs to a different problem: '{name}', not "
                f"'{problem.name}'. Name another file, or delete this one to start again."
            )
        notes = [
            f"{text} "
            for since, text in problem.upgrade_notes()
            if release and release_number(release) < release_number(since)
        ]
        writer = f", as release {release} built it" if release not in ("", __version__) else ""
        return (
            f"The journal '{self._path}' cannot be resumed, as the model has changed: it is of "
            f"'{name}' with other equations, data or bounds{writer}. {''.join(notes)}The file is "
            "left as it is, and 'hybrid-dsda report' reads it. Name another file to start again."
        )
