"""A flowsheet's streams as plain data, for summaries and reports."""

import math
from typing import Any

from pyomo.core import Block, value
from pyomo.network import Port

from flowsheets.properties._idaes.remarks import flashed, state_at


def stream_view(flowsheet: Any) -> dict[str, list[Any]]:
    streams = []
    for port in flowsheet.component_data_objects(Port, descend_into=Block):
        if "enth_mol" not in port.vars or port.sources(active=None):
            continue  # an arc's stream is listed at its source
        if _is_inside_a_stock_unit(port.parent_block()):
            continue
        state = state_at(port)
        if not hasattr(state.params, "mixture"):
            continue
        own, others = _end(port, flowsheet), [_end(p, flowsheet) for p in port.dests(active=None)]
        is_feed = not others and "inlet" in port.local_name
        ends = (None, own) if is_feed else (own, others[0] if others else None)
        streams.append(
            {"name": ".".join(own), "source": ends[0], "target": ends[1], **conditions(state)}
        )
    return {"streams": streams}


def _is_inside_a_stock_unit(block: Any) -> bool:
    """Such as the splitter of IDAES's Flash, whose ports repeat the drum's."""
    classes = type(block.parent_block()).__mro__
    return any(kind.__module__.startswith("idaes.models.unit_models") for kind in classes)


def _end(port_or_arc: Any, flowsheet: Any) -> list[str]:
    port = getattr(port_or_arc, "destination", port_or_arc)
    name = port.local_name.removesuffix("_inlet").removesuffix("_outlet")
    return [str(port.parent_block().getname(True, relative_to=flowsheet)), name]


def conditions(state: Any) -> dict[str, Any]:
    flows = {name: value(flow) for name, flow in state.flow_mol_comp.items()}
    total, masses = sum(flows.values()), state.params.mixture.molar_mass
    fractions = {name: max(flow / total, 0.0) if total else 0.0 for name, flow in flows.items()}
    flash = flashed(state)  # an empty stream has no temperature
    temperature = math.nan if flash is None else flash[0].temperature
    vapor_fraction = math.nan if flash is None else flash[0].vapor_fraction
    return {
        "flow": 3.6 * total,
        "mass_flow": 3600 * sum(masses[name] * flow for name, flow in flows.items()),
        "temperature": temperature,
        "pressure": value(state.pressure) / 1e5,
        "vapor_fraction": vapor_fraction,
        "mole_fractions": fractions,
    }
