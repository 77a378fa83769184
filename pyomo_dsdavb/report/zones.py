"""A column's reactive stages, as runs of adjacent ones."""

from typing import Any

Zones = list[tuple[int, int]]


def reactive_zones(column: dict[str, Any]) -> Zones:
    """The first and last stage of each zone. An older result stores only one, as `reactive`."""
    if not (stages := set(column.get("reactive_stages", ()))):
        return [tuple(column["reactive"])] if column["reactive"] else []
    firsts, lasts = (sorted(j for j in stages if j + side not in stages) for side in (-1, 1))
    return list(zip(firsts, lasts, strict=True))


def zones_text(zones: Zones) -> str:
    return ", ".join(str(a) if a == b else f"{a} to {b}" for a, b in zones)
