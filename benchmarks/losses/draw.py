"""Seeded cases for `design`, each with the kind of flowsheet that is to be solved."""

from typing import Any

import numpy as np

KINDS = ("dividing-wall", "thermally-coupled", "heat-integrated", "extractive")
_ZEOTROPIC = (
    ("n-pentane", "n-hexane", "n-heptane"),
    ("benzene", "toluene", "ethylbenzene"),
    ("ethanol", "1-propanol", "1-butanol"),
    ("n-hexane", "n-heptane", "n-nonane"),
    ("cyclohexane", "toluene", "cumene"),
    ("methanol", "1-propanol", "1-pentanol"),
    ("n-heptane", "n-octane", "n-nonane"),
)
_AZEOTROPIC = (
    ("ethanol", "water"),
    ("acetone", "methanol"),
    ("2-propanol", "water"),
    ("tetrahydrofuran", "water"),
    ("acetone", "chloroform"),
)


def drawn(seed: int) -> tuple[str, dict[str, Any]]:
    """The kinds take turns, and so do the mixtures. Flows, fractions and purities are random."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    if kind == "extractive":
        names: tuple[str, ...] = _AZEOTROPIC[seed // len(KINDS) % len(_AZEOTROPIC)]
        fractions = np.array([light := rng.uniform(0.45, 0.8), 1 - light])
    else:
        names = _ZEOTROPIC[seed % len(_ZEOTROPIC)]
        fractions = rng.dirichlet([6, 6, 6])
    feed = {
        "flow": f"{rng.uniform(50, 400):.0f} kmol/h",
        "pressure": "1 atm",
        "vapor_fraction": 0,
        "mole_fractions": dict(zip(names, fractions.tolist(), strict=True)),
    }
    products = [
        {"components": [name], "purity": round(1 - 10 ** rng.uniform(-2.4, -1.6), 4)}
        for name in names
    ]
    title = f"{seed}: {', '.join(names)}"
    return kind, {"title": title, "feed": feed, "products": products, "options": {"kinds": [kind]}}
