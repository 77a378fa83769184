"""One column with one feed and two products."""

from flowsheets.synthesis._case.case import SIMPLE
from flowsheets.synthesis._screening.columns import Estimate, SharpSplit, priced, with_stages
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
        if inputs is None or (least := self.split.minima(pressure, inputs[1])) is None:
            return None
        ends, fed = inputs[0], self.job.amount(self.feed)
        ends.distillate, ends.bottoms = least.distillate, fed - least.distillate
        found = priced(self.job, ends, pressure, *least.at(excess))
        return with_stages(found, least.share_above, least.distillate / fed)

    def write(self, draft: FlowsheetDraft, source: Outlet | None) -> list[Outlet]:
        variables = "reflux_ratio", "distillate_fraction"
        self.main = column = draft.column("main", variables, may_search=True, **self._condenser)
        draft.send(source, column)
        return [column.outlet("distillate"), column.outlet("bottoms")]
