"""Markdown for the figures."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from benchmarks.feasibility import TOLERANCE
from benchmarks.log import Result
from benchmarks.summary import median_and_worst


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    cells = ([str(cell).replace("|", "/") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def paragraphs(*parts: str) -> str:
    return "\n\n".join(parts)


def objective(value: float) -> str:
    return f"{value:,.6g}" if abs(value) < 1e6 else f"{value:,.0f}" if value < math.inf else "none"


def seconds(value: float) -> str:
    return f"{value:.{2 if value < 10 else 1}f}" if math.isfinite(value) else "never"


def spread(values: Iterable[float], show: Callable[[float], str] = seconds) -> str:
    """The median, and the worst in brackets where it reads differently."""
    middle, worst = map(show, median_and_worst(values))
    return middle if middle == worst else f"{middle} ({worst})"


def tally(words: Iterable[str]) -> str:
    counts = Counter(words)
    is_single = counts.total() == 1
    return "; ".join(word if is_single else f"{n} {word}" for word, n in counts.most_common())


def ending(result: Result) -> str:
    """How a run ended, with what went wrong in it."""
    parts = [result["status"]]
    if "stop_reason" in result and result["stop_reason"] != "interrupted":
        parts.append(result["stop_reason"])
    if "nlps" in result:
        solved = sum(nlp["ending"] == "optimal" for nlp in result["nlps"])
        parts.append(f"{solved} of {len(result['nlps'])} NLPs solved")
    if rejected := [step for step in result["checked"] if step["violation"] > TOLERANCE]:
        last = rejected[-1]
        parts.append(f"{len(rejected)} rejected (`{last['culprit']}` by {last['violation']:.1g})")
    return ", ".join(parts)


def endings(results: Iterable[Result]) -> str:
    return tally(map(ending, results))
