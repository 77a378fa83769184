"""Private: the strategies, by the name that the option `strategy` takes."""

from pyomo_dsdavb.search.points import Space
from pyomo_dsdavb.search.strategies import baselines
from pyomo_dsdavb.search.strategies.algebraic import Algebraic
from pyomo_dsdavb.search.strategies.base import Strategy
from pyomo_dsdavb.search.strategies.hybrid import DescentAlone, Hybrid
from pyomo_dsdavb.search.strategies.paper import Paper

BY_NAME: dict[str, type[Strategy]] = {
    "hybrid": Hybrid,
    "descent": DescentAlone,
    "paper": Paper,
    "dsda_vb": baselines.OneDescent,
    "detl": baselines.Evolution,
    "nested": baselines.Nested,
    "sequential": baselines.Sequential,
    "enumerate": baselines.Enumeration,
}


def chosen(name: str, space: Space) -> type[Strategy]:
    return Algebraic if name == "hybrid" and space.algebra is not None else BY_NAME[name]
