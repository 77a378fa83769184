"""The progress table: live on a terminal, plain lines anywhere else."""

import logging
import math
from collections.abc import Sequence
from typing import Any, Protocol

from pyomo_dsdavb._launcher import is_launched
from pyomo_dsdavb._text import number, one_line, percent
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.report.console import Console
from pyomo_dsdavb.report.summary import summary
from pyomo_dsdavb.search.ledger import Ledger

_logger = logging.getLogger("pyomo_dsdavb")
_REDRAW_SECONDS, _HEARTBEAT_SECONDS = 0.1, 10.0
_ROW = "{:>9} {:>11} {:>14} {:>14} {:>9}  {}"
_DIGITS = 7
_DECISIONS_LISTED = 40


class Watcher(Protocol):
    def update(self) -> None:
        """Call after each result, and while waiting for one."""

    def warn(self, text: str) -> None:
        """Report a fault of the machine now, as the end of the run may be hours away."""

    def close(self, record: dict[str, Any]) -> None: ...


class Progress:
    """Writes to the streams of the option `tee`."""

    def __init__(self, streams: Sequence[Any], problem: Problem, ledger: Ledger) -> None:
        # Some launchers hand their ranks a terminal even when the output goes to a file.
        self._consoles = [Console(stream, not is_launched()) for stream in streams]
        self._problem, self._ledger = problem, ledger
        self._steps, self._restarts = len(ledger.history), len(ledger.boxes)
        self._best_shown = ""
        self._warned: set[str] = set()
        self._written_at, self._drawn_at = ledger.clock(), -math.inf
        space = problem.space
        self._write(
            f"{problem.name}: {len(space.discrete_names)} discrete and "
            f"{len(space.continuous_names)} continuous design variables"
        )
        lines = problem.decision_lines()
        for line in lines:
            _logger.info("Decision %s", line)
        if len(lines) > _DECISIONS_LISTED:
            lines[_DECISIONS_LISTED:] = [f"... and {len(lines) - _DECISIONS_LISTED} more"]
        for line in lines:
            self._write(f"  {line}")
        self._write("")
        self._write(_ROW.format("seconds", "evaluations", "f_B (DSDA)", "f_S (DETL)", "gap", ""))

    def update(self) -> None:
        if not self._consoles:
            return
        ledger, now = self._ledger, self._ledger.clock()
        for step in ledger.history[self._steps :]:
            best = self._objective(step.objective)
            if best != self._best_shown:  # else it improved only in digits that are not shown
                self._best_shown = best
                self._write_row(f"new best by {step.source.upper()}")
        if len(ledger.boxes) > self._restarts:
            self._write_row("DETL restarts in narrower bounds")
        self._steps, self._restarts = len(ledger.history), len(ledger.boxes)
        # The pause grows with the run, so that days of it stay a few hundred lines.
        if now - self._written_at >= max(_HEARTBEAT_SECONDS, now / 20):
            self._written_at = now
            for console in self._consoles:
                if not console.is_live:
                    console.line(self._row(self._state()))
        if now - self._drawn_at >= _REDRAW_SECONDS:
            self._drawn_at = now
            for console in self._consoles:
                if console.is_live:
                    console.status(self._row(self._state()))

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            for console in self._consoles:
                console.clear_status()
            _logger.warning("%s", one_line(text))

    def close(self, record: dict[str, Any]) -> None:
        if self._consoles:
            self.update()
            self._write_row("stopped")
            for console in self._consoles:
                for line in ["", *summary(record, console.encoding).split("\n")]:
                    console.line(one_line(line).rstrip())
        else:  # a quiet run must still not hide these
            for text in record.get("warnings", ()):
                self.warn(text)

    def _state(self) -> str:
        best = self._ledger.best
        if best is None:
            return "nothing converged yet"
        return "" if best.is_feasible else f"least violation {number(best.violation, 3)}"

    def _objective(self, minimized: float) -> str:
        return number(self._problem.sign * minimized, _DIGITS)

    def _row(self, remark: str) -> str:
        ledger = self._ledger
        return _ROW.format(
            f"{ledger.clock():.1f}",
            ledger.evaluations,
            self._objective(ledger.descent_objective),
            self._objective(ledger.stochastic_objective),
            percent(ledger.gap),
            remark,
        ).rstrip()

    def _write_row(self, remark: str) -> None:
        self._write(self._row(remark))
        self._written_at, self._drawn_at = self._ledger.clock(), -math.inf

    def _write(self, line: str) -> None:
        for console in self._consoles:
            console.line(one_line(line).rstrip())
