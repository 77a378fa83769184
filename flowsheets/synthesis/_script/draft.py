"""The units and pipes of one flowsheet, with ranges around a guess of its design."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from flowsheets.synthesis._case.case import Case
from flowsheets.synthesis._screening.columns import Guess
from flowsheets.synthesis._screening.job import SAME_PRESSURE, SeparationJob
from flowsheets.synthesis._script.source import Code, call, literal, rounded

THERMO = Code("fs.thermo")

_PRESSURE_RANGE = 1.8  # of a pressure around its guess
_ABOVE_FLOOR = 1.02
_PUMP_EFFICIENCY = 0.75
_WHOLE_RANGES = {
    "distillate_fraction": (1e-5, 1 - 1e-5),
    "liquid_split": (0.01, 0.99),
    "vapor_split": (0.01, 0.99),
}
_PRODUCT_FLOWS = ("distillate", "bottoms", "side")


@dataclass(frozen=True)
class PressureLevel:
    """A pressure. `code` is its number, or the Var that is searched."""

    code: str
    guess: float
    low: float
    high: float

    @classmethod
    def fixed(cls, pressure: float) -> "PressureLevel":
        return cls(literal(pressure), pressure, pressure, pressure)

    @property
    def is_searched(self) -> bool:
        return self.low < self.high


@dataclass(frozen=True)
class Outlet:
    unit: str
    name: str
    level: PressureLevel

    @property
    def port(self) -> str:
        return f"fs.{self.unit}.{self.name}_outlet" if self.name else f"fs.{self.unit}.outlet"

    @property
    def state(self) -> str:
        return f'fs.{self.unit}.stream("{self.name}")'


@dataclass(frozen=True)
class DraftUnit:
    name: str
    level: PressureLevel

    def outlet(self, name: str = "") -> Outlet:
        return Outlet(self.name, name, self.level)

    def inlet(self, name: str = "") -> str:
        return f"fs.{self.name}.{name}_inlet" if name else f"fs.{self.name}.inlet"


class FlowsheetDraft:
    """Collects the lines of a flowsheet's script. A `source` of None is the case's feed."""

    def __init__(self, job: SeparationJob, case: Case) -> None:
        """`case` is the job's own, or that of one step alone."""
        self.job, self.case, self.components = job, case, list(case.flows)
        self.units: list[str] = []
        self.arcs: list[str] = []
        self.settings: list[str] = []  # these follow the arcs' expansion
        self.imports: set[str] = set()
        self.make_up: dict[Code, float] = {}
        self.design: dict[str, float] = {}  # the guess, by label
        self.roles: dict[str, tuple[int, str]] = {}  # each unit's step, and its role there
        self.own_bounds: list[tuple[str, float]] = []  # ours, so no design may rest on one
        self.feed_port = ""
        self.utilities: dict[str, float] = {}  # the levels of columns with a searched pressure
        self.holds_utilities = False
        self._counts = Counter[str]()

    def begin(self, place: int, title: str, guess: Guess) -> None:
        """Start the units of the step at this place in the flowsheet."""
        self._place, self._guess = place, guess
        self.units += ["", f"# {literal(title)[1:-1]}"]

    def named(self, stem: str, role: str = "") -> str:
        """Number a new component. With a `role`, the step's guess for it joins the design."""
        self._counts[stem] += 1
        name = f"{stem}{self._counts[stem]}"
        if role:
            self.roles[name] = self._place, role
            self.design |= {f"{name}.{key}": value for key, value in self._guess[role].items()}
        return name

    def add(self, name: str, kind: str, **options: Any) -> None:
        self.imports.add(kind)
        self.units += call(f"fs.{name} = {kind}", **options)

    def constrain(self, name: str, expression: str) -> None:
        self.settings += call(f"fs.{name} = pyo.Constraint", expr=Code(expression))

    def stages(self, label: str, least: int) -> tuple[int, int]:
        """The range to search for a stage count."""
        guess, most = self.design[label], self.job.limits.max_stages
        low, high = max(math.floor(0.5 * guess) - 12, least), min(math.ceil(1.4 * guess) + 8, most)
        self.own_bounds += [(label, end) for end in (low, high) if end not in (least, most)]
        return min(low, high), high

    def span(self, label: str, is_wide: bool = False) -> tuple[float, float]:
        """The range to search for a continuous variable."""
        guess, name = self.design[label], label.rpartition(".")[2]
        if name in _WHOLE_RANGES:
            return _WHOLE_RANGES[name]
        if name.endswith("_ratio"):
            high = rounded(5 * guess + 5, 2)
            self.own_bounds.append((label, high))
            return 0.001, high
        factors = (0.5, 1.5) if name in _PRODUCT_FLOWS and not is_wide else (0.1, 5)
        low, high = (rounded(factor * guess) for factor in factors)
        self.own_bounds += [(label, low), (label, high)]
        return low, high

    def level(self, name: str, may_search: bool) -> PressureLevel:
        """A column's pressure. The usual one is not searched, nor a vacuum, which has no price."""
        label, job = f"{name}.pressure", self.job
        guess, most = self.design[label], job.limits.max_pressure
        if not may_search or guess <= _ABOVE_FLOOR * job.floor:
            is_floor = job.floor <= guess <= _ABOVE_FLOOR * job.floor
            return PressureLevel.fixed(job.floor if is_floor else min(rounded(guess, 4), most))
        low, high = (
            max(rounded(guess / _PRESSURE_RANGE), job.floor),
            min(rounded(guess * _PRESSURE_RANGE), most),
        )
        self.own_bounds += [(label, end) for end in (low, high) if end not in (job.floor, most)]
        return PressureLevel(f"fs.{label}", guess, low, high)

    def shell(self, name: str, kind: str, level: PressureLevel, **options: Any) -> DraftUnit:
        case = self.job.case
        options["pressure"] = (level.low, level.high) if level.is_searched else level.guess
        if level.is_searched:
            labels = (f"{name}.{end}_utility" for end in ("condenser", "reboiler"))
            self.utilities |= {label: self.design[label] for label in labels}
        if case.limits.max_temperature and options.get("reboiler", True):
            options["max_reboiler_temperature"] = case.limits.max_temperature
        if case.tray_efficiency:
            options["tray_efficiency"] = case.tray_efficiency
        self.add(name, kind, property_package=THERMO, **options)
        return DraftUnit(name, level)

    def column(
        self,
        role: str,
        variables: tuple[str, ...],
        *,
        may_search: bool = False,
        wide: str = "",
        **options: Any,
    ) -> DraftUnit:
        """`wide` names a product that is a recycle, whose flow is far less certain."""
        name = self.named("c", role)
        least = 1 + (options.get("condenser") != "none") + options.get("reboiler", True)
        stages = self.stages(f"{name}.stages", least)
        design = {key: self.span(f"{name}.{key}", key == wide) for key in variables}
        level = self.level(name, may_search)
        return self.shell(name, "Column", level, stages=stages, **options, design=design)

    def pipe(self, source: Outlet | None, inlet: str) -> None:
        if source is None:
            self.feed_port = inlet
            return
        self.arcs += call(
            f"fs.{self.named('s')} = Arc", source=Code(source.port), destination=Code(inlet)
        )

    def send(self, source: Outlet | None, unit: DraftUnit, inlet: str = "feed") -> None:
        """Pipe a stream to a unit, with a pump if the pressure rises.

        A constraint keeps searched pressures in the order that this assumes.
        """
        if source is None and len(self.case.flows) < len(self.job.case.flows):
            self.pipe(None, unit.inlet(inlet))  # whatever feeds it pays for the pump
            return
        start, end = (
            PressureLevel.fixed(self.job.case.pressure) if source is None else source.level,
            unit.level,
        )
        is_uphill = end.guess > SAME_PRESSURE * start.guess
        lower, higher = (start, end) if is_uphill else (end, start)
        if lower.high > SAME_PRESSURE * higher.low:
            name = self.named("pressure_order")
            self.constrain(name, f"1e-5 * ({higher.code} - {lower.code}) >= 0")
            text = f"pressure difference on the way to {unit.name}"
            self.settings += call(
                "declare.label", Code(f"fs.{name}"), text, unit="bar", routine=True
            )
        if is_uphill:
            source = self._pumped(source, end)
        self.pipe(source, unit.inlet(inlet))

    def _pumped(self, source: Outlet | None, level: PressureLevel) -> Outlet:
        if source is None and self.job.has_vapor:
            source = self._condensed_feed()
        pump = DraftUnit(self.named("pump"), level)
        self.add(pump.name, "Pump", property_package=THERMO)
        self.pipe(source, pump.inlet())
        self.settings.append(f"fs.{pump.name}.efficiency_pump.fix({_PUMP_EFFICIENCY})")
        pressure = f"{pump.outlet().port}.pressure[0]"
        if level.is_searched:
            self.constrain(f"{pump.name}_head", f"1e-5 * ({pressure} - {level.code}) == 0")
        else:
            self.settings.append(f"{pressure}.fix({level.code})")
        return pump.outlet()

    def _condensed_feed(self) -> Outlet:
        pressure = self.job.case.pressure
        cooler = self.cooler(None, PressureLevel.fixed(pressure))
        enthalpy = f"fs.thermo.enthalpy(FEED, {literal(pressure)}, vapor_fraction=0)"
        self.settings.append(f"{cooler.outlet().port}.enth_mol.fix({enthalpy})")
        return cooler.outlet()

    def cooler(self, source: Outlet | None, level: PressureLevel, role: str = "") -> DraftUnit:
        cooler = DraftUnit(self.named("cooler", role), level)
        self.add(cooler.name, "Heater", property_package=THERMO)
        self.pipe(source, cooler.inlet())
        self.settings.append(f"fs.{cooler.name}.heat_duty.setub(0)")
        return cooler

    def mixer(self, inlets: list[str], level: PressureLevel, role: str = "") -> DraftUnit:
        mixer = DraftUnit(self.named("mixer", role), level)
        names = [f"{name}_inlet" for name in inlets]
        self.add(mixer.name, "Mixer", property_package=THERMO, inlet_list=names)
        return mixer

    def link(self, hot: DraftUnit, cold: DraftUnit, role: str) -> None:
        self.add(
            self.named("link", role),
            "HeatLink",
            condenser=Code(f"fs.{hot.name}"),
            reboiler=Code(f"fs.{cold.name}"),
            min_difference=self.job.limits.min_temperature_difference,
        )

    def variable(
        self,
        unit: str,
        name: str,
        bounds: tuple[float, float],
        possible: tuple[float, float],
        **options: Any,
    ) -> str:
        """A design variable that no unit has. No result advises going beyond `possible`."""
        code = f"fs.{unit}.{name}"
        self.settings += call(f"{code} = pyo.Var", bounds=bounds, **options)
        self.settings += call(
            "declare.design_variable", Code(code), f"{unit}.{name}", possible=possible
        )
        return code
