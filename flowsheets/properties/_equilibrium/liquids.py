"""The one or two liquids of a single composition, as users get them."""

from collections.abc import Mapping

import numpy as np

from flowsheets._constants import ATMOSPHERE
from flowsheets.properties._equilibrium.phases import evaluate
from flowsheets.properties._equilibrium.splitting import Split, split_liquids
from flowsheets.properties._equilibrium.two_liquids import allows_two
from flowsheets.properties.mixture import Mixture


class Liquid(dict[str, float]):
    """Mole fractions by component. `fraction` is this liquid's molar share of all phases."""

    fraction: float

    @classmethod
    def of(cls, composition: Mapping[str, float], fraction: float) -> "Liquid":
        liquid = cls(composition)
        liquid.fraction = fraction
        return liquid

    def __repr__(self) -> str:
        return f"Liquid({super().__repr__()}, fraction={self.fraction})"


def split_of(
    mixture: Mixture,
    temperature: float,
    x: Mapping[str, float],
    nearby: Split | None = None,
    follows_nearby: bool = False,
) -> Split | None:
    """None where the mixture allows only one liquid."""
    if not allows_two(mixture):
        return None
    model = mixture.activity.at(np.array([temperature]))
    amounts = np.array([[x[name] for name in mixture.activity.names]])
    start = None if nearby is None else nearby.log_ratio
    return split_liquids(model, amounts, start, trusts_start=follows_nearby)


def mass_density(mixture: Mixture, temperature: float, x: Mapping[str, float]) -> float:
    """No method's liquid density depends on the pressure."""
    return float(evaluate(mixture, "liquid", temperature, ATMOSPHERE, x).mass_density)


def liquids_of(
    mixture: Mixture,
    temperature: float,
    x: Mapping[str, float],
    split: Split | None,
    fraction: float = 1.0,
) -> tuple[Liquid, ...]:
    """The lighter one first. Dissolved gases spread evenly over both."""
    if split is None or not split.share.any() or not allows_two(mixture):
        return (Liquid.of(x, fraction),)
    names, share = mixture.activity.names, float(split.share[0])
    solvent = sum(x[name] for name in names)
    liquids = [
        Liquid.of(
            {
                **x,
                **{
                    n: solvent * w if x[n] else 0.0
                    for n, w in zip(names, own[0].tolist(), strict=True)
                },
            },
            fraction * amount,
        )
        for own, amount in zip(split.liquids(), (1 - share, share), strict=True)
    ]
    return tuple(sorted(liquids, key=lambda liquid: mass_density(mixture, temperature, liquid)))
