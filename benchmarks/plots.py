"""Objective against time."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.bench import Bench
from benchmarks.log import Result
from benchmarks.summary import SAME, incumbents

_PER_ROW = 2
PLOTS = "benchmarks"  # the folder of the images, beside the page that shows them


def plot(bench: Bench, name: str, results: Sequence[Result]) -> str:
    """Draw a panel for each problem and a line for each run. Returns the Markdown that shows it."""
    problems = list(dict.fromkeys(result["problem"] for result in results))
    solvers = list(dict.fromkeys(result["solver"] for result in results))
    rows = -(-len(problems) // _PER_ROW)
    figure = Figure((11, 3 * rows + 0.8), layout="constrained")
    lines = {}
    for place, problem in enumerate(problems, 1):
        axes, best = figure.add_subplot(rows, _PER_ROW, place), bench.best(problem)
        for result in results:
            if result["problem"] == problem and (steps := incumbents(result)):
                times = [time for time, _ in steps] + [max(result.get("seconds", 0), steps[-1][0])]
                gaps = [100 * (value - best) / abs(best) for _, value in [*steps, steps[-1]]]
                (lines[result["solver"]],) = axes.step(
                    times,
                    gaps,
                    f"C{solvers.index(result['solver'])}o-",
                    where="post",
                    markevery=[-1],
                    markersize=4,
                    linewidth=1,
                    alpha=0.8,
                )
        axes.set_yscale("symlog", linthresh=100 * SAME)
        axes.set_ylim(bottom=-20 * SAME)
        axes.set(title=problem, xlabel="seconds", ylabel="% above the best known")
        if axes.lines:
            axes.set_xscale("log")
            axes.xaxis.set(major_locator=LogLocator(subs=(1, 3)), minor_formatter=NullFormatter())
            axes.xaxis.set_major_formatter("{x:g}")
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=4)
    (bench.out / PLOTS).mkdir(exist_ok=True)
    figure.savefig(bench.out / PLOTS / f"{name}.png", dpi=90)
    return f"![Objective against time]({PLOTS}/{name}.png)"
