"""Checking stored records, so that a damaged file gets one clear message.

pydantic and the models in `shapes` are imported on first use, as most solves need neither.
"""

from collections.abc import Mapping
from typing import Any

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.record.files import FileName

FORMAT_VERSION = STUDY_VERSION = RANKING_VERSION = 1
RANKING, BATCH_JOURNAL = "ranking", "hybrid_dsda batch"
STUDY_KINDS, STUDY_JOURNAL = ("pareto", "sweep"), "hybrid_dsda study"
FROM_JOURNAL = "journal"  # the stop reason of a study or a ranking that is read from its journal

_EXPECTED = {  # by pydantic's type of error
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "string_type": "text",
    "bool_type": "true or false",
    "list_type": "a list",
    "too_short": "a pair",
    "too_long": "a pair",
    "dict_type": "an object",
    "model_type": "an object",
}


class _RecordError(Exception):
    """Says where in the record, and what is wrong there."""


def check_version(content: dict[str, Any], path: FileName) -> None:
    version = content.get("format_version", FORMAT_VERSION)
    if type(version) not in (int, float) or version % 1 or not version >= 1:
        raise InputError(f"'{path}' has format_version {version!r}. Restore the number it had.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"'{path}' has format_version {version}, and this version of pyomo-dsdavb reads up to "
            f"{FORMAT_VERSION}. Upgrade it from its repository."
        )


def checked_result(content: dict[str, Any], path: FileName) -> dict[str, Any]:
    if "format_version" not in content:
        raise InputError(
            f"'{path}' has no format_version, so it is no result. "
            "Name a file that --json or --journal wrote."
        )
    if content.get("kind") in STUDY_KINDS:
        raise InputError(f"'{path}' holds a study, not one solve. Open it with Study.read.")
    if content.get("kind") == RANKING:
        raise InputError(f"'{path}' holds a ranking, not one solve. Open it with Ranking.read.")
    record = _checked_file(content, "ResultRecord", path)
    designs = record["designs"]
    if record["objective"] is None and (designs or record.get("certificate")):
        raise InputError(f"'{path}': 'objective' is null, yet it lists designs. Restore it.")
    if designs and any(record[kind] != designs[0][kind] for kind in ("discrete", "continuous")):
        raise InputError(
            f"The design in '{path}' was edited, so its figures belong to another one. "
            "Evaluate it with 'hybrid-dsda simulate'."
        )
    return record


def checked_study(content: dict[str, Any], path: FileName) -> dict[str, Any]:
    if content.get("kind") not in STUDY_KINDS or "format_version" not in content:
        raise InputError(f"'{path}' holds no study. Name the JSON of pareto or sweep.")
    return _checked_file(content, "StudyRecord", path)


def checked_ranking(content: dict[str, Any], path: FileName) -> dict[str, Any]:
    if content.get("kind") != RANKING or "format_version" not in content:
        raise InputError(f"'{path}' holds no ranking. Name the JSON of 'hybrid-dsda design'.")
    return _checked_file(content, "RankingRecord", path)


def batch_fault(entry: dict[str, Any]) -> str:
    """What is wrong with a line of a batch's journal; empty if nothing is."""
    return _fault(entry, "BatchSolveRecord")


def solve_fault(entry: dict[str, Any]) -> str:
    """What is wrong with a line of a study's journal; empty if nothing is."""
    return _fault(entry, "StudySolveRecord")


def fault_in_view(topic: str, rows: list[Any]) -> str:
    """Why a result with this view could not be read back; empty if it could."""
    if is_standard_view(topic):
        return _fault({topic: rows}, "ViewsRecord")
    return _fault({"rows": rows}, "OwnViewRecord")


def is_standard_view(topic: str) -> bool:
    return topic in _shape("ViewsRecord").model_fields


def is_result_key(key: str) -> bool:
    return key in _shape("ResultRecord").model_fields


def _shape(name: str) -> Any:
    from pyomo_dsdavb.record import shapes

    return getattr(shapes, name)


def _checked_file(content: dict[str, Any], shape: str, path: FileName) -> dict[str, Any]:
    check_version(content, path)
    try:
        record: dict[str, Any] = _validated(content, shape).model_dump(exclude_unset=True)
    except _RecordError as fault:
        raise InputError(f"'{path}': {fault}. Restore it, or write the file again.") from None
    return record


def _fault(content: dict[str, Any], shape: str) -> str:
    try:
        _validated(content, shape)
    except _RecordError as fault:
        return str(fault)
    return ""


def _validated(content: dict[str, Any], shape: str) -> Any:
    from pydantic import ValidationError

    try:
        return _shape(shape).model_validate(content)
    except ValidationError as error:
        raise _RecordError(_in_words(error.errors()[0])) from None


def _in_words(error: Mapping[str, Any]) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in error["loc"])
    where = "".join(steps).removeprefix(".")
    if error["type"] == "missing":
        return f"'{where}' is missing"
    if error["type"] == "value_error":  # one of the models' own checks
        return f"'{where}' {error['ctx']['error']}" if where else str(error["ctx"]["error"])
    if error["type"] in _EXPECTED:
        return f"'{where}' is {error['input']!r:.40} and should be {_EXPECTED[error['type']]}"
    return f"'{where}' is wrong: {error['msg']}"
