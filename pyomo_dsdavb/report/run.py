"""A finished run, as users hold it."""

import json
from collections.abc import Sequence
from typing import Any

from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.report.files import FileName, write_text
from pyomo_dsdavb.search.points import Evaluation


class Run:
    """What a solve found; `results.run`."""

    def __init__(
        self,
        record: dict[str, Any],
        problem: Problem | None = None,
        designs: Sequence[Evaluation] = (),
    ) -> None:
        self._record, self._problem, self._designs = record, problem, designs
        self.status: str = record["status"]
        self.stop_reason: str = record["stop_reason"]
        self.message: str = record["message"]
        self.objective: float | None = record["objective"]
        self.discrete: dict[str, int] = record["discrete"]
        self.continuous: dict[str, float] = record["continuous"]
        self.seconds: float = record["seconds"]

    def to_dict(self) -> dict[str, Any]:
        """The result JSON's content."""
        return self._record

    def load(self, rank: int = 0) -> None:
        """Load the best design, or one of the next best, into the model."""
        assert self._problem is not None
        self._problem.load(self._designs[rank])

    def write_json(self, path: FileName) -> None:
        """Write the result JSON."""
        write_text(path, json.dumps(self._record, indent=1, ensure_ascii=False) + "\n")
