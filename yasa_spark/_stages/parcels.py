"""The one row format that passes through the replay.

A grouped UDF has one output, and Spark Connect has no cache. So all that the stages make (pieces of history,
evidence, checkpoints, result rows) travels as parcels of bytes in one stream, which is written once.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

SCHEMA = "platform string, machine string, sensor string, kind string, block bigint, number bigint, data binary"

# Kinds that live only between stages. `resumed` is the checkpoint that a sensor's or the alarms' monitor starts from.
BLOCK, PIECE, TUNING, EVIDENCE, RESUMED = "block", "piece", "tuning", "evidence", "resumed"
# Checkpoints: a monitor's state at the start of `block`.
STOP_STATE, SENSOR_STATE, ALARM_STATE = CHECKPOINTS = "stop_state", "sensor_state", "alarm_state"
# A machine's last block and, in `number`, the time it is scored to; a sensor's error and the time it began.
PROGRESS, FAILURE = "progress", "failure"
# Any other kind is the name of a result table, and `number` counts the rows.

_BYTES_PER_BATCH = 16 << 20
_ARROW = pa.schema(
    [(name, pa.string()) for name in ("platform", "machine", "sensor", "kind")]
    + [("block", pa.int64()), ("number", pa.int64()), ("data", pa.binary())]
)


class Parcel(NamedTuple):
    """``sensor`` is None in a parcel about the whole machine."""

    platform: str
    machine: str
    sensor: str | None
    kind: str
    block: int
    number: int
    data: bytes


def from_batches(batches: Iterable[pa.RecordBatch]) -> Iterator[Parcel]:
    for batch in batches:
        columns = (batch.column(name).to_numpy(zero_copy_only=False).tolist() for name in Parcel._fields)
        yield from map(Parcel, *columns)


def to_batches(parcels: Iterable[Parcel]) -> Iterator[pa.RecordBatch]:
    held: list[Parcel] = []
    size = 0
    for parcel in parcels:
        held.append(parcel)
        size += len(parcel.data) + 100
        if size >= _BYTES_PER_BATCH:
            yield _batch(held)
            held, size = [], 0
    if held:
        yield _batch(held)


def _batch(parcels: list[Parcel]) -> pa.RecordBatch:
    return pa.record_batch([list(column) for column in zip(*parcels, strict=True)], schema=_ARROW)


def dump_arrays(arrays: Mapping[str, np.ndarray]) -> bytes:
    """Named arrays as one line of JSON, with each one's type and shape, and then their bytes. Nothing is pickled."""
    plain = {name: np.asarray(array) for name, array in arrays.items()}
    if any(array.dtype.hasobject for array in plain.values()):
        raise ValueError("an array of Python objects cannot be stored")
    outline = [(name, np.lib.format.dtype_to_descr(array.dtype), array.shape) for name, array in plain.items()]
    return b"".join([json.dumps(outline).encode(), b"\n", *(array.tobytes() for array in plain.values())])


def load_arrays(data: bytes) -> dict[str, np.ndarray]:
    arrays, offset = {}, data.index(b"\n") + 1
    for name, kind, shape in json.loads(data[:offset]):
        array = np.ndarray(shape, np.lib.format.descr_to_dtype(kind), data, offset)
        arrays[name], offset = array.copy(), offset + array.nbytes
    return arrays
