"""What all steps share."""

from abc import ABC, abstractmethod
from functools import cache
from typing import Any

from flowsheets._constants import ATMOSPHERE
from flowsheets.synthesis._screening.columns import USUAL_EXCESS, Ends, Estimate, cheapest
from flowsheets.synthesis._screening.job import SAME_PRESSURE, RuledOutError, SeparationJob
from flowsheets.synthesis._screening.states import BoilingLiquid
from flowsheets.synthesis._script.draft import DraftUnit, FlowsheetDraft, Outlet


class SeparationStep(ABC):
    """Separates the cuts in `feed` into one stream for each of `parts`.

    Any recycle stays inside the step. The constructor raises `RuledOutError` if it cannot work.
    """

    kinds: tuple[str, ...]
    estimate: Estimate
    solvent: str | None = None
    helping_flows: tuple[tuple[str, str], ...] = ()  # (unit's role, variable) to raise on a retry

    def __init__(self, job: SeparationJob, parts: tuple[str, ...], title: str) -> None:
        self.job, self.parts, self.title = job, parts, title
        self.feed = "".join(sorted(set("".join(parts))))

    @abstractmethod
    def write(self, draft: FlowsheetDraft, source: Outlet | None) -> list[Outlet]: ...

    def outlet_pressure(self, part: int) -> float:
        return self.estimate.pressure

    def transfer_cost(self, estimate: Estimate, start: float, end: float) -> float:
        """The cost of feeding this step from another pressure.

        The feed then arrives subcooled or flashing, which changes both duties, and it may need a
        pump.
        """
        job = self.job
        before, after = (job.stream(self.feed).at(pressure) for pressure in (start, end))
        if start == end or before is None or after is None:
            return 0
        flow = job.amount(self.feed)
        rising = job.amount(self.parts[0]) / flow
        heat = flow * (after.enthalpy - before.enthalpy) / 3600
        cost = heat * (rising * estimate.reboiler.rate - (1 - rising) * estimate.condenser.rate)
        return cost + (
            job.prices.pump(flow, before, end - start) if end > SAME_PRESSURE * start else 0
        )


class SharpStep(SeparationStep):
    """A sharp split at one pressure. It can be estimated at any pressure, and solved alone."""

    is_one_shell = True  # so its pressure can be searched, and its heat linked
    main: DraftUnit  # its column in the draft that was written last

    def __init__(self, job: SeparationJob, parts: tuple[str, ...], title: str) -> None:
        super().__init__(job, parts, title)
        self.is_partial = job.has_gas(parts[0]) and job.is_done(parts[0])
        self.at, self._excess = cache(self._allowed), USUAL_EXCESS
        pressure = self._best_pressure()
        self._excess, self.estimate = cheapest(job, lambda excess: self._at(pressure, excess))
        self.at.cache_clear()

    @abstractmethod
    def _at(self, pressure: float, excess: float) -> Estimate | None: ...

    def _allowed(self, pressure: float) -> Estimate | None:
        """The estimate at this pressure; None if that breaks a limit."""
        job = self.job
        if not job.lowest <= pressure <= job.limits.max_pressure or self._fed(pressure) is None:
            return None
        estimate = self._at(pressure, self._excess)
        cap = job.limits.max_temperature
        return (
            None if estimate is None or (cap and estimate.reboiler.temperature > cap) else estimate
        )

    def _best_pressure(self) -> float:
        """The cheapest of the pressures at which a utility just serves.

        Between those the cost only rises with the pressure, so no others need be tried.
        """
        job, prices = self.job, self.job.prices
        top, bottom = job.stream(self.parts[0]), job.stream(self.parts[-1])
        usual = self.at(job.floor)
        is_warm = usual is not None and usual.condenser.temperature >= prices.cooling_limits[0]
        is_cool = usual is not None and usual.reboiler.temperature <= job.hottest
        if is_warm and is_cool and job.limits.min_pressure is None:
            return job.floor
        most = min(top.highest, bottom.highest, job.limits.max_pressure)
        vacuum = bottom.pressure_at(min(job.hottest - 1, prices.heating_limits[-1]))
        others = [top.pressure_at(kelvin, self.is_partial) for kelvin in prices.cooling_limits]
        others += [bottom.pressure_at(kelvin) for kelvin in prices.heating_limits]
        others += [most, job.case.pressure, ATMOSPHERE]
        options = [job.floor, *(p for p in others if p and job.floor < p <= most)]
        if vacuum and vacuum < job.floor:
            options = [vacuum, *options]
        estimates = [item for item in map(self.at, options) if item is not None]
        if not estimates:
            hint = "; flash off its gases first" if job.has_gas(self.feed) else ""
            raise RuledOutError(f"no pressure within the limits condenses it and boils it{hint}")
        cool = [item for item in estimates if item.reboiler.temperature <= job.hottest]
        return min(
            cool or estimates, key=lambda item: item.cost + self._feeding_cost(item)
        ).pressure

    def _feeding_cost(self, estimate: Estimate) -> float:
        """The step upstream is not known yet, so it is taken to be the best first column."""
        job = self.job
        if self.feed == job.whole:
            return feed_cost(job, estimate.pressure)
        start = min(job.first_pressure, job.stream(self.feed).highest)
        return self.transfer_cost(estimate, start, estimate.pressure)

    def _fed(self, pressure: float) -> tuple[BoilingLiquid, float] | None:
        """The boiling feed, and its enthalpy on arrival, which is known for the case's own."""
        job = self.job
        if (state := job.stream(self.feed).at(pressure)) is None:
            return None
        if self.feed != job.whole:
            return state, state.enthalpy
        enthalpy = job.arriving_enthalpy(pressure)
        return None if enthalpy is None else (state, enthalpy)

    def _inputs(self, pressure: float) -> tuple[Ends, float] | None:
        """The shell's ends, and the feed's q. A middle product counts as not fed."""
        job, fed = self.job, self._fed(pressure)
        states = [job.stream(part).at(pressure) for part in self.parts]
        if fed is None or not all(states):
            return None
        top, *middle, bottom = (
            (state, job.amount(part))
            for state, part in zip(states, self.parts, strict=True)
            if state
        )
        heat = job.amount(self.feed) * fed[1] - sum(s.enthalpy * flow for s, flow in middle)
        q = 1 - (fed[1] - fed[0].enthalpy) / fed[0].latent_heat
        return Ends(*top, *bottom, heat, self.is_partial), q

    @property
    def _condenser(self) -> dict[str, Any]:
        return {"condenser": "partial"} if self.is_partial else {}


def feed_cost(job: SeparationJob, pressure: float) -> float:
    """The annual cost of bringing the case's feed to this pressure."""
    case, state = job.case, job.stream(job.whole).at(job.case.pressure)
    if pressure <= SAME_PRESSURE * case.pressure or state is None:
        return 0
    flow = job.amount(job.whole)
    cost = job.prices.pump(flow, state, pressure - case.pressure)
    if job.has_vapor:
        duty = flow * (job.feed_enthalpy - state.enthalpy) / 3600
        cost += job.prices.heat("cooler", duty, state.temperature, case.pressure).cost
    return cost
