"""One column with one feed and two products."""

from flowsheets.synthesis._case.case import SIMPLE
from flowsheets.synthesis._screening.columns import (
    Estimate,
    SharpSplit,
    add_stage_guesses,
    estimate_shell,
)
from flowsheets.synthesis._screening.job import SeparationJob
from flowsheets.synthesis._script.draft import FlowsheetDraft, Outlet
from flowsheets.synthesis._steps.step import SharpStep


class Simple(SharpStep):
    kinds = (SIMPLE,)

    def __init__(self, job: SeparationJob, top: str, bottom: str) -> None:
        self.split = SharpSplit(job, top, bottom)
        super().__init__(job, (top, bottom), f"{top}/{bottom}")

    def _at(self, pressure: float, excess: float) -> Estimate | None:
        inputs = self._inputs(pressure)
        if inputs is None or (minima := self.split.minima(pressure, inputs[1])) is None:
            return None
        ends, fed = inputs[0], self.job.amount(self.feed)
        ends.distillate, ends.bottoms = minima.distillate, fed - minima.distillate
        estimate = estimate_shell(self.job, ends, pressure, *minima.at(excess))
        return add_stage_guesses(estimate, minima.share_above, minima.distillate / fed)

    def write(self, draft: FlowsheetDraft, source: Outlet | None) -> list[Outlet]:
        variables = "reflux_ratio", "distillate_fraction"
        self.main = column = draft.column("main", variables, may_search=True, **self._condenser)
        draft.send(source, column)
        return [column.outlet("distillate"), column.outlet("bottoms")]
