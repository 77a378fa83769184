"""The progress table."""

import logging
from collections.abc import Sequence
from typing import Any

from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.report.run import Run
from pyomo_dsdavb.search.ledger import Ledger

_logger = logging.getLogger("pyomo_dsdavb")


class Progress:
    """Writes to the streams of the option `tee`."""

    def __init__(self, streams: Sequence[Any], problem: Problem, ledger: Ledger) -> None:
        self._streams, self._problem, self._ledger = streams, problem, ledger
        self._shown = 0
        for line in problem.findings_log():
            _logger.info("Decision %s", line)
            self._write(line)

    def update(self) -> None:
        ledger = self._ledger
        for step in ledger.history[self._shown :]:
            self._write(
                f"{step.seconds:8.2f} {ledger.evaluations:7d} {self._problem.sign * step.objective:14.8g} {step.source}"
            )
        self._shown = len(ledger.history)

    def close(self, run: Run) -> None:
        self._write(run.message)

    def _write(self, line: str) -> None:
        for stream in self._streams:
            print(line, file=stream, flush=True)
