"""Pickles of what users build: lambdas, Pyomo models with units, and IDAES flowsheets.

cloudpickle alone fails on these. This adds what they need through pickle's `reducer_override`.
"""

import io
import pickle
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

import cloudpickle
import pyomo.environ as pyo
from pyomo.common.config import ConfigBase
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.base import ExpressionBase
from pyomo.core.expr.numvalue import NumericValue

from pyomo_dsdavb.execution.workers.start_method import SCRIPTS

# A copy of one of these would not be the one that the worker's Pyomo uses.
_SINGLETONS = {
    id(getattr(pyo, name)): name for name in ("units", "SolverFactory", "TransformationFactory")
}


def dumps(item: Any, check: Callable[[], None]) -> bytes:
    """`check` is called all along, and may raise to end a long pickling."""
    file = io.BytesIO()
    pickler = _Pickler(file, check)
    try:
        with PauseGC():
            pickler.dump((item, _unit_definitions()))
            while pickler.postponed:
                layer, pickler.postponed = pickler.postponed, []
                pickler.dump(layer)
            pickler.dump([])
    finally:
        for module in pickler.copied:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def loads(data: bytes) -> Any:
    unpickler = pickle.Unpickler(io.BytesIO(data))
    with PauseGC():
        item, definitions = unpickler.load()
        layers = list(iter(unpickler.load, []))
        _define_units(definitions)  # after the imports, which define their own
        for layer in reversed(layers):
            for part, state in layer:
                part.__setstate__(state)
    return item


class _Pickler(cloudpickle.Pickler):
    """Pickles components and expressions without their states, which follow layer by layer.

    Plain pickling recurses along every stream of a flowsheet, and overflows the stack.
    """

    def __init__(self, file: io.BytesIO, check: Callable[[], None]) -> None:
        super().__init__(file)
        self.postponed: list[tuple[Any, Any]] = []
        self.copied: list[Any] = []  # modules whose code goes into the pickle
        self._check = check
        self._seen = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, item: Any) -> Any:
        self._check()
        kind = type(item)
        if id(item) in _SINGLETONS:
            return getattr, (pyo, _SINGLETONS[id(item)])
        if issubclass(kind, ConfigBase):
            state = item.__getstate__()  # this may change its class, which pickle refuses
            return object.__new__, (type(item),), state
        if issubclass(kind, ComponentBase | ExpressionBase | NumericValue):
            reduced = item.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
            if isinstance(reduced, str) or len(reduced) < 3 or reduced[2] is None:
                return reduced
            self.postponed.append((item, reduced[2]))
            return *reduced[:2], None, *reduced[3:]
        if issubclass(kind, type) and "process_block_class" in vars(item):
            # IDAES makes a class for each block, and its metaclass fills it again.
            return kind, (item.__name__, item.__bases__, {})
        if issubclass(kind, type | FunctionType):
            self._copy_if_needed(item.__module__)
        return super().reducer_override(item)

    def _copy_if_needed(self, name: str) -> None:
        if name in self._seen or name not in sys.modules:
            return
        self._seen.add(name)
        module = sys.modules[name]
        if module.__name__ == name and (name in SCRIPTS or not _is_importable(name)):
            cloudpickle.register_pickle_by_value(module)
            self.copied.append(module)


def _is_importable(name: str) -> bool:
    """Whether a fresh interpreter finds it. A module may have been loaded from any path."""
    package = name.partition(".")[0]
    return any(finder.find_spec(package, None) for finder in sys.meta_path)


def _unit_definitions() -> dict[str, str]:
    """The units that a script has added to Pyomo's, as for money, in pint's definition syntax."""
    if "pint" not in sys.modules:  # then nothing has units
        return {}
    import pint

    registry = pyo.units.pint_registry
    base_units, derived_units = {}, {}
    for name in set(registry) - set(pint.UnitRegistry()):
        factor, root = registry.get_root_units(name)
        if str(root) == name:
            base_units[name] = f"{name} = {registry.get_dimensionality(name)}"
        else:
            offset = registry.Quantity(0, name).to_root_units().magnitude
            size = repr(factor) if root == registry.dimensionless else f"{factor!r} * {root:D}"
            derived_units[name] = f"{name} = {size}; offset: {offset!r}"
    return base_units | derived_units


def _define_units(definitions: dict[str, str]) -> None:
    for name, definition in definitions.items():
        if name not in pyo.units.pint_registry:
            pyo.units.pint_registry.define(definition)
