"""What a case file says, in kmol/h, Pa and K."""

from dataclasses import dataclass, field
from typing import Any

from flowsheets.costing._utilities import Utility

SIMPLE, COUPLED, WALL, LINKED = "simple", "thermally-coupled", "dividing-wall", "heat-integrated"
SWING, EXTRACTIVE, DECANTER = "pressure-swing", "extractive", "decanter"
KINDS = (SIMPLE, COUPLED, WALL, LINKED, SWING, EXTRACTIVE, DECANTER)
MOST_COMPONENTS, MOST_CUTS, MOST_STAGES = 30, 10, 300
# With their prices in USD/kg. These are assumed: only the make-up is bought.
BUILT_IN_SOLVENTS = {
    "water": 0.001,
    "ethylene glycol": 0.9,
    "glycerol": 1.0,
    "propylene glycol": 1.6,
    "dimethyl sulfoxide": 2.0,
    "N-methyl-2-pyrrolidone": 3.0,
    "N,N-dimethylformamide": 1.2,
    "sulfolane": 3.5,
    "aniline": 1.6,
    "phenol": 1.3,
    "chlorobenzene": 1.0,
    "o-xylene": 1.1,
    "n-butyl acetate": 1.3,
    "n-decane": 1.5,
}


@dataclass(frozen=True)
class Product:
    name: str
    components: tuple[str, ...]
    purity: float
    by_mass: bool
    recovery: float | None


@dataclass(frozen=True)
class Limits:
    min_pressure: float | None = None
    max_pressure: float = 40e5
    max_temperature: float | None = None
    max_stages: int = MOST_STAGES
    min_temperature_difference: float = 10.0


@dataclass
class Case:
    title: str
    flows: dict[str, float]
    pressure: float
    state: dict[str, float]  # `temperature` or `vapor_fraction`
    products: list[Product]
    method: str = "auto"
    kinds: tuple[str, ...] = KINDS
    solvents: list[str] | None = None
    solvent_prices: dict[str, float] = field(default_factory=dict)  # USD/kg by CAS number
    tray_efficiency: float | str | None = None
    limits: Limits = Limits()
    utilities: list[Utility] = field(default_factory=list)
    costing: dict[str, Any] = field(default_factory=dict)  # other arguments of `plant_costs`
    typed_names: tuple[str, ...] = ()  # every name of a component, as the file spells it
