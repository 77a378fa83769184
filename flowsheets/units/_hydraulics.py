"""How trays and packing carry their flows. All works alike on numbers and Pyomo expressions."""

import math
from dataclasses import dataclass
from typing import Any

from pyomo.core import exp, log, sqrt

from flowsheets._constants import GRAVITY
from flowsheets.properties._methods.algebra import smooth_max, smooth_min

DEEP_VACUUM = 500.0  # Pa; less than one tray loses
NET_AREA = 0.88  # the share of the cross-section that the usual downcomer leaves to the vapour
LEAST_RESIDENCE = 3.0  # s in a downcomer that is half full, for the froth to collapse
_HOLE_AREA = 0.1 * (2 * NET_AREA - 1)  # of the cross-section
_HOLE, _WEIR, _WEIR_LENGTH, _ORIFICE = 5.0, 50.0, 0.76, 0.84  # mm, mm, of the diameter, -
_MOST_WEIR_LOAD = 0.02  # m³/s for each m; a tray with more gets another pass
_TINY = 1e-14


@dataclass(frozen=True)
class Load:
    """What leaves one stage, in kg/s and kg/m³."""

    liquid: Any
    vapor: Any
    liquid_density: Any
    vapor_density: Any

    @property
    def density_ratio(self) -> Any:
        return self.vapor_density / self.liquid_density

    def flow_parameter_squared(self, density_ratio: Any) -> Any:
        return (self.liquid**2 + _TINY) / (self.vapor**2 + _TINY) * density_ratio

    @property
    def liquid_volume(self) -> Any:
        return sqrt(self.liquid**2 + _TINY) / self.liquid_density

    @property
    def vapor_volume(self) -> Any:
        return sqrt(self.vapor**2 + _TINY) / self.vapor_density


def cross_section(diameter: Any) -> Any:
    return math.pi / 4 * diameter**2


def _fair_capacity(flow_parameter_squared: Any, spacing: Any) -> Any:
    """Fair's chart as fitted by Lygeros and Magoulas, at a surface tension of 20 mN/m."""
    return 0.0105 + 8.127e-4 * spacing**0.755 * exp(-1.463 * flow_parameter_squared ** (0.842 / 2))


def nominal_flooding(load: Load, diameter: Any, spacing_mm: Any) -> Any:
    """The fraction of flooding at 20 mN/m, with the usual downcomer."""
    ratio = load.density_ratio
    capacity = _fair_capacity(load.flow_parameter_squared(ratio), spacing_mm)
    velocity = load.vapor / (load.vapor_density * NET_AREA * math.pi / 4 * diameter**2)
    return velocity * sqrt(ratio / (1 - ratio)) / capacity


def tray_flooding_area(load: Load, spacing: Any, surface_tension: Any) -> Any:
    """The area beside the downcomer at which the vapour would flood a tray."""
    ratio = smooth_min(load.density_ratio, 0.9, 1e-3)
    capacity = _fair_capacity(load.flow_parameter_squared(ratio), 1000 * spacing)
    return (
        load.vapor_volume * sqrt(ratio / (1 - ratio)) / capacity / (surface_tension / 0.02) ** 0.2
    )


def downcomer_area(load: Load, spacing: Any) -> Any:
    """The smallest area that gives the liquid its residence time."""
    return load.liquid_volume * LEAST_RESIDENCE / (spacing / 2)


def tray_area(load: Load, spacing: Any, net_area: Any) -> Any:
    """The cross-section, with the usual downcomer or a larger one if the liquid needs it."""
    needed = downcomer_area(load, spacing) / net_area
    return net_area * (1 + smooth_max(needed, 1 / NET_AREA - 1, 2e-3))


def _crest(load: Load, diameter: Any) -> Any:
    """Francis's height of the liquid over the weir, in mm."""
    weir_load = load.liquid_volume / (_WEIR_LENGTH * diameter)
    return 750 * (weir_load / (1 + (weir_load / _MOST_WEIR_LOAD) ** 4) ** 0.25) ** (2 / 3)


def _hole_velocity(load: Load, diameter: Any) -> Any:
    return load.vapor_volume / (_HOLE_AREA * cross_section(diameter))


def weeping_margin(load: Load, diameter: Any) -> Any:
    """The velocity in a sieve tray's holes, over Eduljee's minimum."""
    constant = 23.48 + 1.66 * log(_WEIR + _crest(load, diameter))
    least = (constant - 0.90 * (25.4 - _HOLE)) / sqrt(load.vapor_density)
    return _hole_velocity(load, diameter) / least


def tray_pressure_drop(load: Load, diameter: Any) -> Any:
    """In Pa: the dry tray, the liquid on it, and a residual head."""
    dry = 51 * (_hole_velocity(load, diameter) / _ORIFICE) ** 2 * load.density_ratio
    head = dry + _WEIR + _crest(load, diameter) + 12.5e3 / load.liquid_density
    return 1e-3 * GRAVITY * load.liquid_density * head


def tray_efficiency(viscosity: Any, stripping_factor: Any) -> Any:
    """O'Connell's correlation in the form of Duss and Taylor, and at most 1."""
    imbalance = sqrt(log(stripping_factor) ** 2 + 1e-2**2)
    return smooth_min(0.503 * (1e3 * viscosity) ** -0.226 * exp(-0.08 * imbalance), 1, 1e-2)


def packing_flooding_area(load: Load, packing_factor: Any, viscosity: Any) -> Any:
    """Eckert's flooding line, as fitted by Kessler and Wankat. The factor is in 1/m."""
    decades = log(load.flow_parameter_squared(load.density_ratio)) / math.log(100)
    decades = smooth_max(decades, -1.8, 1e-2)  # the parabola turns round there
    ordinate = exp(math.log(10) * (-1.6678 - decades * (1.085 + 0.29655 * decades)))
    resistance = packing_factor * (1000 / load.liquid_density) * (1e3 * viscosity) ** 0.2
    return load.vapor_volume * sqrt(resistance * load.density_ratio / (GRAVITY * ordinate))


def packing_pressure_drop(flooding: Any, packing_factor: Any) -> Any:
    """In Pa/m: Kister and Gill's drop at flooding, falling with the square of the load."""
    return 817.2 * 0.115 * (0.3048 * packing_factor) ** 0.7 * flooding**2
