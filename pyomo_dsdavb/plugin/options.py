"""The options of `hybrid_dsda`, declared once."""

import inspect
import logging
import math
import os
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pyomo.common.config import Bool, ConfigValue
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice

from pyomo_dsdavb._errors import InputError, listing, suggest

STRATEGIES = ("hybrid", "descent", "paper", "dsda_vb", "detl", "nested", "sequential", "enumerate")
_Solve = TypeVar("_Solve", bound=Callable[..., Any])
_logger = logging.getLogger("pyomo_dsdavb")


class _InvalidValue(ValueError):
    """Says what an option takes."""


def _number(least: float, is_whole: bool = False) -> Callable[[Any], Any]:
    def convert(value: Any) -> Any:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not number >= least or (is_whole and not number.is_integer()):
            raise _InvalidValue(f"a {'whole ' if is_whole else ''}number of at least {least:g}")
        return int(value if isinstance(value, int) else number) if is_whole else number

    return convert


def _one_of(*words: str) -> Callable[[Any], str]:
    def convert(value: Any) -> str:
        if value not in words:
            raise _InvalidValue(f"one of {listing(words, len(words))}")
        return str(value)

    return convert


def _components(value: Any) -> list[Any]:
    if isinstance(value, str | ComponentBase | IndexedComponent_slice):
        value = [value]
    if not hasattr(value, "__iter__"):
        raise _InvalidValue("a list of components")
    return [
        part
        for item in value
        for part in (item if isinstance(item, IndexedComponent_slice) else [item])
    ]


def _point(value: Any) -> Any:
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        raise _InvalidValue("a list of whole numbers, or a dict of them by name")
    return dict(value) if isinstance(value, Mapping) else list(value)


def _mapping(value: Any) -> dict[str, Any]:
    if not hasattr(value, "items"):
        raise _InvalidValue("a dict")
    return dict(value.items())


def _path(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise _InvalidValue("a file name")
    return str(os.fspath(value))


def _name(value: Any) -> str:
    if not isinstance(value, str):
        raise _InvalidValue("the name of a Pyomo solver")
    return value


# name: (default, domain, description)
DECLARED: dict[str, tuple[Any, Callable[[Any], Any] | None, str]] = {
    "external_vars": (None, _components, "The ordered decisions y. Default: found in the model."),
    "design_vars": (
        None,
        _components,
        "The continuous degrees of freedom x. Default: what the flowsheet declares.",
    ),
    "strategy": (
        "hybrid",
        _one_of(*STRATEGIES),
        f"Which searches run, and how they cooperate: {', '.join(STRATEGIES)}.",
    ),
    "epsilon": (None, _number(0), "Relative gap between the two searches that stops the run."),
    "delta": (None, _number(0), "Relative improvement that restarts DETL in tighter bounds."),
    "seed": (0, _number(0, is_whole=True), "Seeds DETL. A run in one process is reproducible."),
    "max_evaluations": (
        None,
        _number(1, is_whole=True),
        "Limit on simulations and full-space NLPs.",
    ),
    "evaluation_timeout": (
        None,
        _number(0.001),
        "Seconds after which one simulation or NLP counts as failed.",
    ),
    "workers": (1, _number(1, is_whole=True), "Local processes that evaluate designs."),
    "comm": (None, None, "The MPI communicator. Default: COMM_WORLD under mpiexec."),
    "journal": (None, _path, "File that records the run, and from which it resumes."),
    "nlp_solver": ("dsda_ipopt", _name, "'dsda_ipopt', 'cyipopt' or any Pyomo solver's name."),
    "nlp_options": (None, _mapping, "Options for the NLP solver."),
    "starting_point": (None, _point, "The structure that the first descent starts from."),
    "direction_norm": (
        "L2",
        _one_of("L2", "Linf"),
        "The neighbours that locallyOptimal covers: 'L2' moves one decision, 'Linf' any number.",
    ),
    "logical_constraint_list": (
        None,
        _components,
        "exactly(1, ...) constraints, as in gdpopt.ldsda.",
    ),
    "disjunction_list": (None, _components, "Disjunctions, as in gdpopt.ldsda."),
}
_CHECKS = {"time_limit": _number(0), **{name: entry[1] for name, entry in DECLARED.items()}}
# Pyomo declares these for every solver. name: (default, description)
_INHERITED = {
    "time_limit": (None, "Seconds, after which the best design so far is returned."),
    "tee": (False, "Print the decisions found, the progress and a summary."),
    "load_solutions": (True, "Load the best design. With False, `results.run.load()` does."),
    "raise_exception_on_nonoptimal_result": (
        False,
        "Raise Pyomo's NoOptimalSolutionError unless the status is optimal or locallyOptimal.",
    ),
}


def documenting_options(solve: _Solve) -> _Solve:
    """Put every option in the place of `{options}` in a method's docstring."""
    own = {name: (default, text) for name, (default, _, text) in DECLARED.items()}
    lines = []
    for name, (default, description) in {**own, **_INHERITED}.items():
        lines.append(f"{name} : {'optional' if default is None else f'default {default!r}'}")
        lines.append(textwrap.indent(textwrap.fill(description, 88), "    "))
    solve.__doc__ = inspect.cleandoc(solve.__doc__ or "").replace("{options}", "\n".join(lines))
    return solve


def new_config() -> SolverConfig:
    config = SolverConfig()
    # An exception would throw away a feasible design that took long to find.
    config.get("raise_exception_on_nonoptimal_result").set_default_value(False)
    config.get("raise_exception_on_nonoptimal_result").set_domain(Bool)
    config.get("raise_exception_on_nonoptimal_result").reset()
    for name, (default, domain, description) in DECLARED.items():
        config.declare(name, ConfigValue(default, domain, description))
    return config


def configured(base: SolverConfig, given: Mapping[str, Any]) -> SolverConfig:
    """A copy of `base` with the given options set; `base` keeps nothing of them."""
    config = base(preserve_implicit=True)
    unused = []
    for name, value in {**dict(base.solver_options.items()), **given}.items():
        if name == "solver_options":
            config = configured(config, value or {})
        elif name in config:
            _set(config, name, value)
        elif name in _gdpopt_options():
            unused.append(name)
        else:
            raise InputError(f"hybrid_dsda has no option '{name}'. {suggest(str(name), config)}")
    if unused:
        _logger.warning("hybrid_dsda does not use these options of GDPopt: %s", listing(unused, 30))
    return config


def _set(config: SolverConfig, name: str, value: Any) -> None:
    if value is None:
        config.get(name).reset()
        return
    convert = _CHECKS.get(name)
    try:
        config[name] = value if convert is None else convert(value)
    except _InvalidValue as wanted:
        raise InputError(f"The option {name}={value!r} is not valid. Pass {wanted}.") from None
    except ValueError:
        raise InputError(
            f"The option {name}={value!r} is not valid. See docs/options.md."
        ) from None


def _gdpopt_options() -> set[str]:
    from pyomo.contrib.gdpopt.ldsda import GDP_LDSDA_Solver

    return set(GDP_LDSDA_Solver.CONFIG)
