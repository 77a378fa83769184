"""A study as a table and as sentences."""

import re
from typing import Any

from pyomo_dsdavb._text import number, one_line, told_apart
from pyomo_dsdavb.report.summary import block, listed, wrapped
from pyomo_dsdavb.report.table import Table
from pyomo_dsdavb.report.tables import Record, values_of

_WIDTH, _MOST_COLUMNS = 100, 40
_FIGURE = re.compile(r"(?<= )-?\d[\d.,e+-]*")
_STOPS = {
    "time_limit": "The time limit cut it short.",
    "max_evaluations": "The limit on evaluations cut a solve short.",
    "interrupted": "It was interrupted.",
}


def decisions(record: Record, kinds: tuple[str, ...] = ("discrete", "continuous")) -> list[str]:
    return list(dict.fromkeys(n for kind in kinds for row in record["rows"] for n in row[kind]))


def changing(record: Record, names: list[str]) -> list[str]:
    """Those of these decisions that are not the same in every design."""
    designs = [values_of(row) for row in record["rows"] if None not in row["values"]]
    return [name for name in names if len({number(d.get(name), 5) for d in designs}) > 1]


def cells(record: Record) -> tuple[list[str], list[list[Any]]]:
    axes = [axis["name"] for axis in record["axes"]]
    names = decisions(record)
    rows = [
        [*row["values"], *map(values_of(row).get, names), row["status"]] for row in record["rows"]
    ]
    return told_apart([*axes, *names, "status"]), rows


def title(axis: Record) -> str:
    return str(axis["name"]) + (f" ({axis['unit']})" if axis["unit"] else "")


def table(record: Record, names: list[str], note: str = "") -> Table:
    rows = [
        [
            str(place),
            *map(number, row["values"]),
            *(number(value, 5) for value in map(values_of(row).get, names)),
            row["status"],
        ]
        for place, row in enumerate(record["rows"])
    ]
    header = ["row", *map(title, record["axes"]), *names, "status"]
    kind = "Pareto front" if record["kind"] == "pareto" else "Sweep"
    return Table(
        f"{kind} of {record['problem']}", header, ">" * (len(header) - 1) + "<", rows, note
    )


def page_table(record: Record) -> Table:
    names = decisions(record)
    if len(names) <= _MOST_COLUMNS:
        return table(record, names)
    shown = changing(record, names)[:_MOST_COLUMNS]
    return table(record, shown, f"Of {len(names)} decisions, these {len(shown)} are shown.")


def outcome(record: Record) -> str:
    return f"{record['message']} {_STOPS.get(record['stop_reason'], '')}".strip()


def warnings(record: Record) -> list[str]:
    """Each warning with the rows that have it, and the message of each row with no certificate.

    Warnings that differ only in their figures are shown once.
    """
    kinds: dict[str, dict[int, str]] = {}
    for place, row in enumerate(record["rows"]):
        is_doubtful = row["status"] not in ("optimal", "locallyOptimal")
        for text in [*([row["message"]] if is_doubtful else []), *row["warnings"]]:
            kinds.setdefault(_FIGURE.sub("", text), {}).setdefault(place, text)
    sentences = []
    for texts in kinds.values():
        (first, text), rows = next(iter(texts.items())), _rows(list(texts), len(record["rows"]))
        example = f", with the figures of row {first}" if len(set(texts.values())) > 1 else ""
        sentences.append(f"{rows}{example}: {text}")
    return [*sentences, *record.get("warnings", ())]


def _rows(rows: list[int], count: int) -> str:
    if len(rows) == count > 1:
        return "All rows"
    noun = "Rows" if len(rows) > 1 else "Row"
    return f"{noun} {', '.join(map(str, rows))}"


def summary(record: Record, encoding: str | None = None) -> str:
    """The study as text, with as many of the changing discrete decisions as fit on a line."""
    room = _WIDTH - 22 - sum(max(len(title(axis)), 9) + 2 for axis in record["axes"])
    names = []
    for name in changing(record, decisions(record, ("discrete",))):
        room -= len(name) + 2
        if room >= 0:
            names.append(name)
    note = "" if names == decisions(record) else "The report and the JSON have the other decisions."
    notes = [line for text in warnings(record) for line in listed(text)]
    duration = f" It took {record['seconds']:.1f} s." if record["seconds"] else ""
    blocks = [
        block(table(record, names, note), encoding),
        wrapped(one_line(outcome(record) + duration)),
        ["Warnings", *notes] if notes else [],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)
