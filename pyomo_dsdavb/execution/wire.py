"""Tasks and replies as built-in values, which pickle several times faster than objects."""

from dataclasses import MISSING, fields
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from pyomo_dsdavb.execution.transport import Reply
from pyomo_dsdavb.search.points import Evaluation, Outcome, Task

Packed = dict[str, Any]
_Record = TypeVar("_Record")
_OUTCOMES = {outcome.value: outcome for outcome in Outcome}
_FLOAT = np.dtype(float)


class _Form(Generic[_Record]):
    """A dataclass as its fields that differ from their defaults."""

    def __init__(self, kind: Any) -> None:
        self._kind, self._defaults = kind, {field.name: field.default for field in fields(kind)}

    def packed(self, record: _Record) -> Packed:
        usual = self._defaults.get
        return {
            name: item for name, item in vars(record).items() if item is not usual(name, MISSING)
        }

    def unpacked(self, packed: Packed) -> _Record:
        record: _Record = object.__new__(self._kind)
        record.__dict__.update(self._defaults | packed)
        return record


_TASK, _RESULT = _Form[Task](Task), _Form[Evaluation](Evaluation)


def _flat(array: Any) -> Any:
    is_vector = type(array) is np.ndarray and array.ndim == 1 and array.dtype is _FLOAT
    return bytearray(array.data) if is_vector else array


def _array(flat: Any) -> Any:
    return np.frombuffer(flat) if type(flat) is bytearray else flat


def packed_task(task: Task) -> Packed:
    packed = _TASK.packed(task)
    packed["x"] = _flat(task.x)
    packed.pop("ticket", None)  # it stays with the asker
    return packed


def unpacked_task(packed: Packed) -> Task:
    packed["x"] = _array(packed["x"])
    return _TASK.unpacked(packed)


def _packed_result(result: Evaluation) -> Packed:
    packed = _RESULT.packed(result)
    packed["x"], packed["outcome"] = _flat(result.x), str(result.outcome)
    if result.state:
        packed["state"] = {name: _flat(array) for name, array in result.state.items()}
    return packed


class _Received(Reply):
    """Its result is unpacked when it is read, which a rank that only passes it on never does."""

    packed: Packed

    @cached_property
    def result(self) -> Evaluation:  # type: ignore[override]
        result = _RESULT.unpacked(self.packed)
        result.x, result.outcome = _array(result.x), _OUTCOMES[result.outcome]
        if result.state:
            result.state = {name: _array(flat) for name, flat in result.state.items()}
        return result


def packed_reply(reply: Reply) -> Packed:
    packed = vars(reply).copy()
    if "result" in packed:
        packed["packed"] = _packed_result(packed.pop("result"))
    return packed


def unpacked_reply(packed: Packed) -> Reply:
    reply = object.__new__(_Received)
    reply.__dict__ = packed
    return reply
