"""The measurements that pairs are pinned to."""

from functools import cache
from typing import NamedTuple

from flowsheets.properties._data.rows import read_rows


class MeasuredBoiling(NamedTuple):
    kind: str  # homogeneous or heterogeneous azeotrope, or none
    pressure: float
    temperature: float
    y: float
    source: str


class Solubility(NamedTuple):
    temperature: float
    liquids: tuple[float, float] | None  # in rising order; None if the pair is miscible
    source: str


class Measured(NamedTuple):
    """Mole fractions are those of the first component."""

    boiling: MeasuredBoiling | None = None
    solubility: Solubility | None = None


@cache
def _rows(name: str) -> dict[frozenset[str], dict[str, str]]:
    return {frozenset((row["cas_1"], row["cas_2"])): row for row in read_rows(f"pairs/{name}")}


def measured(first: str, second: str) -> Measured:
    """By CAS numbers."""

    def share(row: dict[str, str], column: str) -> float:
        value = float(row[column] or "nan")
        return value if row["cas_1"] == first else 1 - value

    key, boiling, solubility = frozenset((first, second)), None, None
    if row := _rows("azeotropes.csv").get(key):
        state = float(row["pressure_pa"]), float(row["temperature_k"] or "nan")
        boiling = MeasuredBoiling(row["kind"], *state, share(row, "mole_fraction_1"), row["source"])
    if row := _rows("solubilities.csv").get(key):
        columns = [f"mole_fraction_1_in_{side}_phase" for side in ("lean", "rich")]
        shares = [share(row, column) for column in columns]
        liquids = (min(shares), max(shares)) if row[columns[0]] else None
        solubility = Solubility(float(row["temperature_k"]), liquids, row["source"])
    return Measured(boiling, solubility)
