"""One pass over a Pyomo model: its active components, each with the disjunct that guards it."""

from typing import Any

from pyomo.core import Block, Constraint, LogicalConstraint, Objective, SOSConstraint, Suffix
from pyomo.core.base.block import BlockData
from pyomo.gdp import Disjunct, Disjunction

from pyomo_dsdavb._errors import InputError, listing
from pyomo_dsdavb.problem.hints import Hints

Guarded = tuple[Any, Any]  # a component, and its innermost disjunct or None

# Component types by name, so that checking for them imports nothing.
_REMEDIES = {
    "Arc": "is not expanded. Apply TransformationFactory('network.expand_arcs').",
    "DerivativeVar": "is not discretised. Apply TransformationFactory('dae.collocation').",
    "Integral": "is not discretised. Apply TransformationFactory('dae.collocation').",
    "Complementarity": "is not supported. Apply TransformationFactory('mpec.simple_disjunction').",
    "ExternalGreyBoxBlock": "is not supported. Wrap the simulator in pyomo_dsdavb.BlackBox.",
    SOSConstraint.__name__: "is not supported. Write it with binary variables or a Disjunction.",
}


class Scan:
    """Nothing here, or in anything built from it, changes the model."""

    def __init__(self, model: Any) -> None:
        if not isinstance(model, BlockData):
            raise InputError(
                f"Cannot solve a {type(model).__name__}. Pass a Pyomo model, a Builder or a BlackBox."
            )
        if not model.is_constructed():
            raise InputError(f"'{model.name}' is abstract. Pass model.create_instance().")
        self.model = model
        self.constraints: list[Guarded] = []
        self.logical: list[Guarded] = []
        self.disjunctions: list[Guarded] = []
        self.disjuncts: list[Guarded] = []
        self.objectives: list[Guarded] = []
        self.scaling: dict[int, float] = {}
        self.hints = Hints()
        stack: list[Guarded] = [(model, None)]
        while stack:
            stack.extend(reversed(self._read(*stack.pop())))

    def objective(self) -> Any:
        if not self.objectives:
            raise InputError(f"The model '{self.model.name}' has no active objective. Add one.")
        if len(self.objectives) > 1:
            names = listing(objective.name for objective, _ in self.objectives)
            raise InputError(f"The objectives {names} are all active. Deactivate all but one.")
        objective, guard = self.objectives[0]
        if guard is not None:
            raise InputError(f"The objective '{objective.name}' is in a disjunct. Move it out.")
        return objective

    def _read(self, block: Any, guard: Any) -> list[Guarded]:
        self.hints.absorb(block)
        found = {
            Constraint: self.constraints,
            LogicalConstraint: self.logical,
            Disjunction: self.disjunctions,
            Objective: self.objectives,
        }
        children: list[Guarded] = []
        for component in block.component_map(active=True).values():
            kind = component.ctype
            if kind in found:
                found[kind].extend((data, guard) for data in component.values() if data.active)
            elif kind is Block:
                children.extend((data, guard) for data in component.values() if data.active)
            elif kind is Disjunct:
                for data in component.values():
                    if data.active:
                        self.disjuncts.append((data, guard))
                        indicator = data.binary_indicator_var
                        if not (indicator.fixed and indicator.value == 0):
                            children.append((data, data))
            elif kind is Suffix:
                if component.local_name == "scaling_factor":
                    self._read_scaling(component)
            elif kind.__name__ in _REMEDIES and any(
                getattr(data, "active", True) for data in component.values()
            ):
                raise InputError(
                    f"The {kind.__name__} '{component.name}' {_REMEDIES[kind.__name__]}"
                )
        return children

    def _read_scaling(self, suffix: Any) -> None:
        for component, factor in suffix.items():
            if component is not None and factor:
                for data in component.values() if component.is_indexed() else [component]:
                    self.scaling.setdefault(id(data), abs(float(factor)))
