"""Three products from a column with a side rectifier or a side stripper.

Either is a sequence of two columns with one exchanger left out. The net feed of the second is
then superheated or subcooled, and Underwood's equation holds with that q.
"""

from flowsheets.synthesis._case.case import COUPLED
from flowsheets.synthesis._screening.columns import Ends, Estimate, Minima, estimate_shell
from flowsheets.synthesis._screening.prices import cross_section
from flowsheets.synthesis._script.draft import FlowsheetDraft, Outlet
from flowsheets.synthesis._steps.simple import Simple
from flowsheets.synthesis._steps.step import SharpStep


def _sections(minima: Minima, excess: float) -> tuple[float, int, int]:
    """The vapour above the feed, and the stages above and below the feed."""
    vapor, stages = minima.at(excess)
    above = max(round(minima.share_above * stages), 2)
    return vapor, above, max(round(stages) - above, 2)


class _Coupled(SharpStep):
    kinds = (COUPLED,)
    is_one_shell = False
    helping_flows = (("main", "draw"),)

    def __init__(self, first: Simple, second: Simple, parts: tuple[str, ...], name: str) -> None:
        self._first, self._second = first.split, second.split
        super().__init__(first.job, parts, f"{'/'.join(parts)} with a side {name}")


class SideRectifier(_Coupled):
    def __init__(self, first: Simple, second: Simple) -> None:
        super().__init__(first, second, (first.parts[0], *second.parts), "rectifier")

    def _at(self, pressure: float, excess: float) -> Estimate | None:
        job, inputs = self.job, self._inputs(pressure)
        if inputs is None or (first := self._first.minima(pressure, inputs[1])) is None:
            return None
        (ends, q), rest = inputs, job.amount(self.feed) - first.distillate
        vapor, above, between = _sections(first, excess)
        falling = vapor - first.distillate + q * job.amount(self.feed)
        second, side = (
            self._second.minima(pressure, falling / rest),
            job.stream(self.parts[1]).at(pressure),
        )
        if second is None or side is None:
            return None
        drawn, side_stages, below = _sections(second, excess)
        duty = drawn * side.latent_heat
        own = Ends(
            ends.top, first.distillate, ends.bottom, ends.bottoms, ends.fed - duty, ends.is_partial
        )
        stages = above + between + below
        estimate = estimate_shell(job, own, pressure, vapor, stages)
        area = cross_section(side, pressure, drawn, drawn - second.distillate)
        estimate.cost += job.prices.tower(area, side_stages + 1, pressure)
        estimate.cost += job.prices.heat("condenser", duty / 3600, side.temperature, pressure).cost
        estimate.guess["main"] |= {
            "stages": stages,
            "feed_stage": above,
            "return_stage": above + between - 1,
            "distillate": first.distillate,
            "draw": drawn,
        }
        estimate.guess["side"] = {
            "stages": side_stages,
            "distillate": second.distillate,
            "pressure": pressure,
        }
        return estimate

    def write(self, draft: FlowsheetDraft, source: Outlet | None) -> list[Outlet]:
        main = draft.column(
            "main",
            ("reflux_ratio", "distillate", "draw"),
            feeds={"feed": None, "return": None},
            vapor_draws={"draw": None},
            **self._condenser,
        )
        side = draft.column("side", ("distillate",), feeds={"vapor": "bottom"}, reboiler=False)
        draft.send(source, main)
        draft.pipe(main.outlet("draw"), side.inlet("vapor"))
        draft.pipe(side.outlet("bottoms"), main.inlet("return"))
        tie = f"fs.{main.name}.draw_stage == fs.{main.name}.return_stage + 1"
        draft.constrain(f"{main.name}_coupling", tie)
        return [main.outlet("distillate"), side.outlet("distillate"), main.outlet("bottoms")]


class SideStripper(_Coupled):
    def __init__(self, first: Simple, second: Simple) -> None:
        super().__init__(first, second, (*second.parts, first.parts[1]), "stripper")

    def _at(self, pressure: float, excess: float) -> Estimate | None:
        job, inputs = self.job, self._inputs(pressure)
        if inputs is None or (first := self._first.minima(pressure, inputs[1])) is None:
            return None
        rising, between, below = _sections(first, excess)
        second = self._second.minima(pressure, 1 - rising / first.distillate)
        if second is None or (side := job.stream(self.parts[1]).at(pressure)) is None:
            return None
        ends, product = inputs[0], first.distillate - second.distillate
        vapor, above, side_stages = _sections(second, excess)
        boilup = max(vapor - rising, 0.3 * product)
        duty = boilup * side.latent_heat
        own = Ends(
            ends.top, second.distillate, ends.bottom, ends.bottoms, ends.fed + duty, ends.is_partial
        )
        stages = above + between + below
        estimate = estimate_shell(job, own, pressure, rising + boilup, stages)
        area = cross_section(side, pressure, boilup, boilup + product)
        estimate.cost += job.prices.tower(area, side_stages + 1, pressure)
        estimate.cost += job.prices.heat("reboiler", duty / 3600, side.temperature, pressure).cost
        estimate.guess["main"] |= {
            "stages": stages,
            "feed_stage": above + between,
            "return_stage": above + 1,
            "distillate": second.distillate,
            "draw": boilup + product,
        }
        estimate.guess["side"] = {"stages": side_stages, "bottoms": product, "pressure": pressure}
        return estimate

    def write(self, draft: FlowsheetDraft, source: Outlet | None) -> list[Outlet]:
        main = draft.column(
            "main",
            ("reflux_ratio", "distillate", "draw"),
            feeds={"feed": None, "return": None},
            liquid_draws={"draw": None},
            **self._condenser,
        )
        side = draft.column("side", ("bottoms",), feeds={"liquid": 1}, condenser="none")
        draft.send(source, main)
        draft.pipe(main.outlet("draw"), side.inlet("liquid"))
        draft.pipe(side.outlet("distillate"), main.inlet("return"))
        tie = f"fs.{main.name}.return_stage == fs.{main.name}.draw_stage + 1"
        draft.constrain(f"{main.name}_coupling", tie)
        return [main.outlet("distillate"), side.outlet("bottoms"), main.outlet("bottoms")]
