"""The annual cost of a flowsheet."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flowsheets.costing import _money  # noqa: F401 - defines USD

if TYPE_CHECKING:
    from flowsheets._paper import column_costs
    from flowsheets.costing._plant import plant_costs
    from flowsheets.costing._utilities import Utility

__all__ = ["Utility", "column_costs", "plant_costs"]
# Each is imported on first use, as a model seldom needs both kinds of costs.
_MODULES = {
    "Utility": "flowsheets.costing._utilities",
    "column_costs": "flowsheets._paper",
    "plant_costs": "flowsheets.costing._plant",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
