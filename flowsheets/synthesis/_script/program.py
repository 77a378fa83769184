"""The whole script around a draft: its feed, specifications and costs."""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from typing import Any

from flowsheets.costing._utilities import Utility
from flowsheets.synthesis._case.case import Product
from flowsheets.synthesis._script.draft import FlowsheetDraft, Outlet
from flowsheets.synthesis._script.source import Code, assigned, call, literal

Streams = list[tuple[Product, list[Outlet]]]  # those that make up each product
_OF_IDAES = {"Heater", "Mixer", "Pump", "Separator"}
_EXPAND_ARCS = 'pyo.TransformationFactory("network.expand_arcs").apply_to(m)'
_HELD_UTILITIES = [
    "# A column with a searched pressure keeps these utilities. Drop the loop to search them too.",
    "for name, variable in declare.design_of(fs.costing).items():",
    "    variable.fix(min(max(UTILITIES[name], variable.lb), variable.ub))",
]
_SCRIPT = '''\
"""A flowsheet from `hybrid-dsda design`. Run it to simulate DESIGN, or import `build`.

Pressures are in Pa, temperatures in K, and the flows of a design in kmol/h. A pair of numbers is a
range to search. To optimise again after a change:

    pyo.SolverFactory("hybrid_dsda").solve(build(), starting_point=structure(), tee=True)
"""

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
{imports}
from pyomo_dsdavb import declare, simulate

KMOL_H = pyo.units.kmol / pyo.units.hour
{constants}


def build():
{body}
    m.cost = pyo.Objective(expr=fs.costing.total)
    declare.estimate(fs, near_design)
    return m


def near_design(fs):
    """A search starts in these ranges and scales its steps by them. It is free to leave them."""
    for name, variable in declare.design_of(fs).items():
        if name in DESIGN and variable.is_continuous() and not variable.fixed:
            low, value, high = variable.lb, DESIGN[name], variable.ub
            room = max(0.2 * min(value - low, high - value), 1e-4 * (high - low))
            yield variable, value - room, value + room


def structure():
    return {{name: value for name, value in DESIGN.items() if isinstance(value, int)}}


def load_design(m):
    run = simulate(m, DESIGN)
    if run.objective is None:  # a cold start may fail where a search arrives step by step
        run = pyo.SolverFactory("hybrid_dsda").solve(m, starting_point=structure()).run
    return run


if __name__ == "__main__":
    print(load_design(build()).summary())
'''


def program(
    draft: FlowsheetDraft, title: str, products: Streams, design: Mapping[str, float]
) -> str:
    case = draft.case
    feed = {name: Code(f"{literal(flow)} * KMOL_H") for name, flow in case.flows.items()}
    values = {n: v if isinstance(v, int) else Code(repr(float(v))) for n, v in design.items()}
    constants = [*assigned("FEED = ", feed), *assigned("DESIGN = ", values)]
    if draft.holds_utilities:
        constants += ["# Counted from the mildest.", *assigned("UTILITIES = ", draft.utilities)]
    body = [
        *call("m = pyo.ConcreteModel", title),
        "m.fs = fs = FlowsheetBlock(dynamic=False)",
        *call("fs.thermo = PropertyPackage", components=draft.components, method=case.method),
        *draft.units,
        "",
        *draft.arcs,
        *([_EXPAND_ARCS] if draft.arcs else []),
        *call(
            "fs.thermo.fix_stream", Code(draft.feed_port), Code("FEED"), case.pressure, **case.state
        ),
        *draft.settings,
        *(line for n, item in enumerate(products, 1) for line in _specified(draft, n, *item)),
        "",
        *call("fs.costing = plant_costs", Code("fs"), **_cost_options(draft)),
        *(_HELD_UTILITIES if draft.holds_utilities else []),
    ]
    return _SCRIPT.format(
        imports="\n".join(_imports(draft)),
        constants="\n".join(constants),
        body="\n".join(f"    {line}".rstrip() for line in body),
    )


def _imports(draft: FlowsheetDraft) -> Iterable[str]:
    if theirs := sorted(draft.imports & _OF_IDAES):
        yield f"from idaes.models.unit_models import {', '.join(theirs)}"
    if draft.arcs:
        yield "from pyomo.network import Arc"
    yield ""
    costing = "Utility, plant_costs" if draft.case.utilities else "plant_costs"
    yield f"from flowsheets.costing import {costing}"
    yield "from flowsheets.properties import PropertyPackage"
    yield f"from flowsheets.units import {', '.join(sorted(draft.imports - _OF_IDAES))}"


def _specified(
    draft: FlowsheetDraft, number: int, product: Product, outlets: list[Outlet]
) -> Iterable[str]:
    yield from ("", f"# {literal(product.name)[1:-1]}")
    names, basis = product.components, "mass" if product.by_mass else "mol"
    if len(outlets) == 1:
        yield f"product = {outlets[0].state}"
        purity = _sum(f"product.{'mass' if product.by_mass else 'mole'}_frac_comp[{{}}]", names)
        held = _sum("product.flow_mol_comp[{}]", names)
    else:
        yield from assigned("parts = ", [Code(outlet.state) for outlet in outlets])
        own, held = (
            f"sum({_sum(f'part.flow_{kind}_comp[{{}}]', names)} for part in parts)"
            for kind in (basis, "mol")
        )
        purity = f"{own} / sum(part.flow_{basis} for part in parts)"
    limits = {"purity": f"{purity} >= {literal(product.purity)}"}
    if recovery := product.recovery:
        fed = _sum(f"{draft.feed_port}.flow_mol_comp[0, {{}}]", names)
        limits["recovery"] = f"{held} / {fed} >= {literal(recovery)}"
    for kind, limit in limits.items():
        name = f"fs.{kind}_{number}"
        yield from call(f"{name} = pyo.Constraint", expr=Code(limit))
        if len(outlets) > 1 or len(names) > 1:  # the property package names the plain ones
            yield from call(
                "declare.label", Code(name), f"{product.name}: {kind}", unit="%", scale=100
            )


def _sum(form: str, names: tuple[str, ...]) -> str:
    if len(names) == 1:
        return form.format(literal(names[0]))
    return f"sum({form.format('name')} for name in {literal(list(names))})"


def _cost_options(draft: FlowsheetDraft) -> dict[str, Any]:
    case = draft.case
    more = {"utilities": list(map(_utility, case.utilities)), "make_up": draft.make_up}
    return case.costing | {name: item for name, item in more.items() if item}


def _utility(utility: Utility) -> Code:
    given = ((field, getattr(utility, field.name)) for field in fields(utility)[2:])
    options = [f"{f.name}={literal(v)}" for f, v in given if f.default is MISSING or v != f.default]
    return Code(f"Utility({literal(utility.name)}, {literal(utility.kind)}, {', '.join(options)})")
