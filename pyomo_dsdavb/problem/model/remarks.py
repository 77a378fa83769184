"""What the unit models say about a design: their views and their checks."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pyomo_dsdavb._declarations import Declarations
from pyomo_dsdavb.problem.interface import Findings


def add_remarks(
    findings: Findings, declared: Declarations, is_chosen: Callable[[Any], bool]
) -> None:
    """A unit in a disjunct that is not chosen has nothing to say."""
    for block, view in declared.views:
        if is_chosen(block):
            with errors_as_warnings(findings, "view", block):
                for topic, rows in _plain(view(block)).items():
                    findings.views.setdefault(topic, []).extend(rows)
    for block, check in declared.checks:
        if is_chosen(block):
            with errors_as_warnings(findings, "check", block):
                for sentence in as_sentences(check(block)):
                    findings.warnings.append(sentence)
    findings.warnings = list(dict.fromkeys(findings.warnings))


def as_sentences(answer: Any) -> Iterator[str]:
    """A unit's function may return nothing, one sentence or several."""
    if answer:
        yield from [answer] if isinstance(answer, str) else map(str, answer)


@contextmanager
def errors_as_warnings(findings: Findings, kind: str, block: Any) -> Iterator[None]:
    """A fault in a unit's own function must not cost the design that the search found."""
    try:
        yield
    except Exception as error:
        findings.warnings.append(
            f"The {kind} of '{block.name}' did not finish: {type(error).__name__}: {error}"
        )


def _plain(topics: Any) -> dict[str, list[Any]]:
    def converted(item: Any) -> Any:
        if not hasattr(item, "tolist"):
            raise TypeError(f"it gave a {type(item).__name__}, where numbers or text belong")
        return item.tolist()

    plain = json.loads(json.dumps(topics, default=converted))
    if not isinstance(plain, dict) or not all(
        isinstance(rows, list) and all(isinstance(row, dict) for row in rows)
        for rows in plain.values()
    ):
        raise TypeError("it must return {topic: [row, ...]}, where each row is a dict")
    return plain
