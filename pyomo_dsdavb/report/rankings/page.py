"""The page that compares flowsheets, with each one's diagram and report."""

from matplotlib.figure import Figure

from pyomo_dsdavb.report import page as single
from pyomo_dsdavb.report import tables
from pyomo_dsdavb.report.figures import plots
from pyomo_dsdavb.report.figures.style import COLORS, literal, new_figure, tidy
from pyomo_dsdavb.report.rankings import text
from pyomo_dsdavb.report.tables import Record

_GROUPS = {
    "heat": ("reboiler", "heater"),
    "cold": ("condenser", "cooler"),
    "electricity and make-up": ("electricity", "make-up"),
}
_EQUIPMENT = "equipment"


def _costs(entry: Record) -> dict[str, float]:
    totals = dict.fromkeys((_EQUIPMENT, *_GROUPS), 0.0)
    for item in tables.view(entry["result"], "costs"):
        group = next((name for name, kinds in _GROUPS.items() if item["kind"] in kinds), _EQUIPMENT)
        totals[group] += item["value"] or 0
    return totals


def _figure(entries: list[Record]) -> Figure:
    made = new_figure(1.3 + 0.4 * len(entries), 10.5)
    axes, costs = made.add_subplot(), list(map(_costs, entries))
    places, ends = range(len(entries)), [0.0] * len(entries)
    for group, color in zip(costs[0], COLORS, strict=False):
        widths = [own[group] / 1000 for own in costs]
        if max(widths) > 0:
            axes.barh(places, widths, 0.65, ends, color=color, label=group)
        ends = [end + width for end, width in zip(ends, widths, strict=True)]
    tidy(axes)
    axes.set_yticks(places, [literal(f"{n}: {e['name']}", 60) for n, e in enumerate(entries)])
    axes.invert_yaxis()
    axes.set_xlabel("1,000 USD/year")
    axes.grid(False, axis="y")
    made.legend(loc="outside upper right", ncols=4, frameon=False, fontsize="small")
    return made


def _report(result: Record, rank: int) -> dict[str, str]:
    """Plots are slow to draw, so all but the best flowsheet get only their profiles."""
    draw, prefix = plots.profile_figures if rank else plots.figures, f"r{rank}-"
    pictures = single.inlined(lambda: draw(result), prefix)
    return {"diagram": single.drawing(result, prefix), "body": single.content(result, pictures)}


def page(record: Record) -> str:
    entries = text.designed(record)
    is_whole = record["stop_reason"] == "finished" and entries[:1]
    return single.rendered(
        "ranking.html",
        record=record,
        outcome=text.outcome(record),
        verdict=entries[0]["status"] if is_whole else "feasible" if entries else "noSolution",
        legend=text.legend(record),
        ranked=text.ranked_table(record),
        failed=text.failed_table(record),
        screened=text.screened_table(record),
        ruled_out=text.ruled_out_table(record),
        pictures=single.inlined(lambda: {"costs": _figure(entries)} if entries else {}),
        reports=[
            (e, text.design_tables(e), _report(e["result"], n)) for n, e in enumerate(entries)
        ],
    )
