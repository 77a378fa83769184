"""Extractive distillation: a solvent holds one product down, and a second column recovers it.

A feed that is far from its azeotrope may first be concentrated in a column of its own.
"""

import math
from dataclasses import replace

from flowsheets.properties._equilibrium.flash import Flash
from flowsheets.synthesis._case.case import EXTRACTIVE
from flowsheets.synthesis._screening.columns import (
    Ends,
    Estimate,
    Minima,
    cheapest,
    estimate_shell,
    exact_column,
    exact_minima,
)
from flowsheets.synthesis._screening.job import RuledOutError, SeparationJob, boiling_point
from flowsheets.synthesis._screening.states import Stream, boil, fractions, joined, total
from flowsheets.synthesis._script.draft import THERMO, DraftUnit, FlowsheetDraft, Outlet
from flowsheets.synthesis._script.source import Code, call, literal, rounded
from flowsheets.synthesis._steps.solvents import Solvent, log_volatilities
from flowsheets.synthesis._steps.step import SeparationStep

_SHARES = (0.5, 0.65, 0.8)  # of the solvent in the liquid between the feeds
_RESIDUE, _CARRIED = 0.2, 0.1  # of a product's impurities: from the solvent's residue; the solvent
_SHARPNESS = 2.2  # near its pinch at the top, that section takes far more than Gilliland says
_NEAR = 10.0  # K below the boiling point of the solvent
_DILUTE, _CONCENTRATE = 0.55, 0.92  # of the azeotrope's content of the light component
_SPLIT_VARIABLES = "reflux_ratio", "distillate_fraction"
_OPEN_LOOP = '''
def open_loop(mixer):
    """A cold start feeds fresh solvent, and closes the loop once the columns have converged."""
    flows, lean = mixer.outlet.flow_mol_comp, fs.{recovery}.bottoms
    shares = [1.0001 if name == {solvent} else 1e-5 for _, name in flows]
    torn = [*mixer.material_mixing_equations.values(), fs.{mixer}_residue]
    yield list(flows.values()), torn, lambda read, _: [s * read(lean) / 3.6 for s in shares]

declare.cold_start(fs.{mixer}, steps=open_loop)'''


class Extractive(SeparationStep):
    kinds = (EXTRACTIVE,)
    helping_flows = (("recovery", "bottoms"),)

    def __init__(self, job: SeparationJob, solvent: Solvent, concentrates: bool) -> None:
        title = f"{solvent.top}/{solvent.bottom} with {solvent.name}"
        parts: tuple[str, ...] = solvent.top, solvent.bottom
        if concentrates:  # the heavier cut then leaves in two streams
            parts += (max(parts),)
            title += ", after a concentrator"
        super().__init__(job, parts, title)
        self._solvent, self.solvent = solvent, solvent.name
        top, bottom = job.ends(solvent.top, solvent.bottom)
        first = self._concentrator(top, bottom) if concentrates else None
        self._leak = total(top) - sum(top[name] for name in job.flows(solvent.top))
        self._products = top, bottom
        self.estimate = best = min(map(self._at, _SHARES), key=lambda item: item.cost)
        if first is not None:
            best.cost += first.cost
            best.guess["first"] = first.guess["main"]

    def _concentrator(self, top: dict[str, float], bottom: dict[str, float]) -> Estimate:
        """Estimate the column that first removes much of the heavier cut.

        The heavier of `top` and `bottom` is reduced in place by what this column draws off.
        """
        job, pair = self.job, self.job.azeotropes_between(*self.parts[:2])[0]
        rich, poor = (top, bottom) if self.parts[0] < self.parts[1] else (bottom, top)
        kept = total(rich) * (1 / (_CONCENTRATE * pair.share) - 1) / total(poor)
        drawn = {name: (1 - kept) * flow for name, flow in poor.items()}
        poor |= {name: kept * flow for name, flow in poor.items()}
        return exact_column(job, job.mixture, joined(rich, poor), drawn, job.floor)

    def _at(self, share: float) -> Estimate:
        """The estimate for this mole fraction of solvent in the liquid."""
        job, (top, bottom) = self.job, self._products
        upper, middle, lower = (max(v, 0.05) for v in log_volatilities(job, self._solvent, share))
        fed, made = total(top) + total(bottom), total(top)
        lost = total(bottom) - sum(bottom[name] for name in job.flows(self.parts[1]))
        above = _SHARPNESS * max(math.log(total(bottom) / self._leak), 1) * 2 / (upper + middle)
        below = max(math.log(made / lost), 1) * 2 / (middle + lower)
        vapor = made + max(fed / math.expm1(middle), made / math.expm1(upper))
        washing = self._washing(share)
        least = Minima(max(vapor, washing.vapor), above + below, above / (above + below), made)
        extractor = cheapest(job, lambda excess: self._extractor(least, washing, share, excess))[1]
        flow, name = extractor.extras["solvent"], self._solvent.name
        rich = bottom | {name: _CARRIED * lost}
        key = job.names(self.parts[1])[-1]
        lean = {name: flow, key: min(_RESIDUE * self._leak, 0.01 * total(bottom))}
        recovery = exact_column(job, self._solvent.mixture, rich, lean, self._recovery_pressure())
        extractor.guess["recovery"] = recovery.guess["main"] | {"bottoms": flow}
        extractor.extras["lean"] = recovery.reboiler.temperature - _NEAR / 2
        extractor.guess["mixer"] = {"log_residue": math.log(lean[key] / flow)}
        extractor.extras["loss"] = _CARRIED * (lost + self._leak)
        return replace(
            extractor, cost=extractor.cost + recovery.cost + self._loop_cost(extractor, recovery)
        )

    def _washing(self, share: float) -> Minima:
        """The minima of the top section, which keeps the solvent out of the top product."""
        name, top = self._solvent.name, self._products[0]
        product = {n: top[n] for n in self.job.names(self.parts[0])}
        lean = {n: 1e-3 * flow for n, flow in product.items()}
        lean[name] = share / (1 - share) * total(product)
        carried = product | {name: _CARRIED * self._leak}
        if (minima := exact_minima(self._solvent.mixture, carried, lean, self.job.floor)) is None:
            raise RuledOutError("it cannot be separated from the top product")
        return minima

    def _extractor(self, least: Minima, above: Minima, share: float, excess: float) -> Estimate:
        job, (top, bottom), mixture = self.job, self._products, self._solvent.mixture
        vapor, stages = least.at(excess)
        flow = max(share / (1 - share) * (vapor - total(top)), 0.3 * total(top))
        solvent = {self._solvent.name: flow}
        up, feed, down = (
            boil(mixture, flows, job.floor)
            for flows in (top, joined(top, bottom), joined(bottom, solvent))
        )
        kelvin = max(up.temperature, job.prices.cooling_limits[0])
        fed = (total(top) + total(bottom)) * feed.enthalpy + flow * self._enthalpy(kelvin)
        ends = Ends(up, total(top), down, total(bottom) + flow, fed)
        washing = max(round(2 * above.stages * above.share_above), 2)
        stages = round(stages) + washing
        estimate = estimate_shell(job, ends, job.floor, vapor, stages)
        place = washing + round(least.share_above * (stages - washing))
        estimate.guess["main"] |= {
            "stages": stages,
            "solvent_stage": washing + 1,
            "feed_stage": min(max(place, washing + 2), stages - 1),
            "distillate": total(top),
        }
        estimate.extras["solvent"] = flow
        estimate.guess["cooler"], estimate.guess["purge"] = {"temperature": kelvin}, {"share": 0.01}
        return estimate

    def _enthalpy(self, temperature: float) -> float:
        mixture = self._solvent.mixture
        flash = Flash(mixture, fractions(mixture, {self._solvent.name: 1}), self.job.floor)
        return flash.at_temperature(temperature).enthalpy

    def _recovery_pressure(self) -> float:
        """The usual pressure, or a vacuum if the solvent would boil too hot there."""
        job, solvent = self.job, self._solvent
        if boiling_point(solvent.mixture, solvent.name, job.floor) <= job.hottest:
            return job.floor
        vacuum = Stream(solvent.mixture, {solvent.name: 1}, job.floor).pressure_at(job.hottest - 2)
        if vacuum is None or vacuum < job.lowest:
            raise RuledOutError(f"it boils above {job.hottest:.0f} K at any pressure allowed")
        return vacuum

    def _loop_cost(self, extractor: Estimate, recovery: Estimate) -> float:
        """The annual cost of cooling the lean solvent."""
        job, guess = self.job, extractor.guess
        flow, kelvin = extractor.extras["solvent"], guess["cooler"]["temperature"]
        hot = boil(self._solvent.mixture, {self._solvent.name: 1}, recovery.pressure).enthalpy
        duty = flow * (hot - self._enthalpy(kelvin)) / 3600
        return job.prices.heat("cooler", duty, kelvin, job.floor).cost

    def outlet_pressure(self, part: int) -> float:
        return self.estimate.guess["recovery"]["pressure"] if part == 1 else self.job.floor

    def write(self, draft: FlowsheetDraft, source: Outlet | None) -> list[Outlet]:
        drawn = []
        if len(self.parts) == 3:
            first = draft.column("first", _SPLIT_VARIABLES)
            draft.send(source, first)
            source, drawn = first.outlet("distillate"), [first.outlet("bottoms")]
        feeds = {"solvent": None, "feed": None}
        main = draft.column("main", ("reflux_ratio", "distillate"), feeds=feeds)
        recovery = draft.column("recovery", ("reflux_ratio", "bottoms"), wide="bottoms")
        draft.send(source, main)
        draft.send(main.outlet("bottoms"), recovery)
        order = f"fs.{main.name}.solvent_stage + 1 <= fs.{main.name}.feed_stage"
        draft.constrain(f"{main.name}_solvent_above_feed", order)
        self._close_loop(draft, recovery, main)
        return [main.outlet("distillate"), recovery.outlet("distillate"), *drawn]

    def _close_loop(self, draft: FlowsheetDraft, recovery: DraftUnit, main: DraftUnit) -> None:
        name, mixture, lean = self._solvent.name, self._solvent.mixture, recovery.outlet("bottoms")
        if name not in draft.components:
            draft.components.append(name)
        heaviest = max(boiling_point(mixture, other) for other in self.job.case.flows)
        kept = _purged(draft, lean) if heaviest > boiling_point(mixture, name) - _NEAR else lean
        mixer = draft.mixer(["lean", "make_up"], main.level, "mixer")
        draft.send(kept, mixer, "lean")
        cooler = draft.cooler(mixer.outlet(), main.level, "cooler")
        draft.pipe(cooler.outlet(), main.inlet("solvent"))
        self._add_make_up(draft, mixer, lean)
        words = {"mixer": mixer.name, "recovery": recovery.name, "solvent": literal(name)}
        draft.settings += _OPEN_LOOP.format(**words).split("\n")

        coldest, hottest = self.job.prices.coldest_outlet, self.estimate.extras["lean"]
        span = rounded(min(coldest, hottest - 20), 4), rounded(hottest, 4)
        # The top of that span is just below the lean solvent's own temperature.
        possible, unit = (0, span[1]), Code("pyo.units.K")
        kelvin = draft.variable(cooler.name, "temperature", span, possible, units=unit)
        cooled = f"fs.{cooler.name}.control_volume.properties_out[0].temperature"
        draft.constrain(f"{cooler.name}_setting", f"{cooled} == {kelvin}")

    def _add_make_up(self, draft: FlowsheetDraft, mixer: DraftUnit, lean: Outlet) -> None:
        """The lean solvent's purity is searched, and the make-up follows from it.

        Searching the make-up or a product's flow instead would leave the loop nearly singular.
        """
        name, inlet = self._solvent.name, Code(mixer.inlet("make_up"))
        draft.make_up[inlet] = self._solvent.price
        first = rounded(self.estimate.extras["loss"] / 3.6)
        draft.settings += [
            "# The purity of the lean solvent is searched, and the make-up is what that loses.",
            *call(
                "fs.thermo.fix_stream", inlet, {name: first}, mixer.level.guess, temperature=303.15
            ),
            f"make_up = {inlet}.flow_mol_comp[0, {literal(name)}]",
            "make_up.unfix()",
            "make_up.setlb(0)",
            f"lean = {lean.state}.mole_frac_comp",
            f"residue = sum(lean[name] for name in {literal(self.job.names(self.feed))})",
        ]
        log = draft.variable(
            mixer.name, "log_residue", (-16, -2), (-30, 0), doc="ln of its mole fraction"
        )
        draft.constrain(f"{mixer.name}_residue", f"100 * (residue - pyo.exp({log})) == 0")


def _purged(draft: FlowsheetDraft, lean: Outlet) -> Outlet:
    """Purge the loop, or traces that boil near or above the solvent would build up in it."""
    tee = DraftUnit(draft.named("purge", "purge"), lean.level)
    outlets = ["kept_outlet", "purge_outlet"]
    draft.add(tee.name, "Separator", property_package=THERMO, outlet_list=outlets)
    draft.pipe(lean, tee.inlet())
    share = draft.variable(tee.name, "share", (1e-6, 0.1), (0, 1), doc="Of the lean solvent")
    split = f'fs.{tee.name}.split_fraction[0, "purge_outlet"]'
    draft.constrain(f"{tee.name}_setting", f"{split} == {share}")
    return tee.outlet("kept")


def is_dilute(job: SeparationJob, letters: str) -> bool:
    """Whether the feed is so far below a minimum-boiling azeotrope that a concentrator may pay."""
    if len(letters) != 2 or not (pairs := job.azeotropes_between(*letters)):
        return False
    is_low = pairs[0].temperature < boiling_point(job.mixture, pairs[0].names[0])
    return is_low and job.amount(letters[0]) < _DILUTE * pairs[0].share * job.amount(letters)
