"""Turn nested dataclasses of arrays and numbers into a checkpoint, and back."""

from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np

from yasa_spark._monitors.contract import State

Record = TypeVar("Record")


def pack(record: Any, prefix: str = "") -> State:
    """A copy of every field under its dotted name. Fields that are None are left out."""
    state: State = {}
    for field in fields(record):
        value = getattr(record, field.name)
        if is_dataclass(value):
            state |= pack(value, f"{prefix}{field.name}.")
        elif value is not None:
            state[prefix + field.name] = np.array(value)
    return state


def unpack(kind: type[Record], state: State, prefix: str = "") -> Record:
    """The record that ``pack`` was given."""
    values: dict[str, Any] = {}
    for name, member in _members(kind):  # type: ignore[arg-type]
        key = prefix + name
        if is_dataclass(member):
            present = any(saved.startswith(key + ".") for saved in state)
            values[name] = unpack(member, state, key + ".") if present else None  # type: ignore[arg-type]
        else:
            values[name] = np.array(state[key]) if member is np.ndarray else state[key].item()
    return kind(**values)


@cache
def _members(kind: type) -> list[tuple[str, Any]]:
    """Each field's name and type, with ``X | None`` read as ``X``."""
    return [(name, (get_args(hint) or (hint,))[0]) for name, hint in get_type_hints(kind).items()]
