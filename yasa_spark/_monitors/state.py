"""Turn nested dataclasses of arrays and numbers into a checkpoint, and back.

A checkpoint is two arrays, since each one costs time to store: a JSON outline that holds the numbers, and the bytes
of all the arrays.
"""

import json
import math
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np

from yasa_spark._monitors.contract import State

Record = TypeVar("Record")


def pack(record: Any, prefix: str = "") -> State:
    data = bytearray()

    def outline(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            data.extend(value.tobytes())
            return [value.dtype.str, value.shape, len(data) - value.nbytes]
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, int | float | str):
            return value
        return {name: outline(getattr(value, name)) for name in _members(value.__class__)}

    text = json.dumps(outline(record), separators=(",", ":"))
    return {prefix + "outline": np.frombuffer(text.encode(), np.uint8), prefix + "data": np.frombuffer(data, np.uint8)}


def unpack(kind: type[Record], state: State, prefix: str = "") -> Record:
    """The record that ``pack`` was given."""
    data = np.ascontiguousarray(state[prefix + "data"])

    def build(member: Any, outline: Any) -> Any:
        if isinstance(outline, dict):
            return member(**{name: build(_members(member)[name], each) for name, each in outline.items()})
        if isinstance(outline, list):
            dtype, shape, offset = outline
            return np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape).copy()
        return outline

    return build(kind, json.loads(state[prefix + "outline"].tobytes()))


@cache
def _members(kind: Any) -> dict[str, Any]:
    """Each field's type, with ``X | None`` read as ``X``."""
    return {name: (get_args(hint) or (hint,))[0] for name, hint in get_type_hints(kind).items()}
