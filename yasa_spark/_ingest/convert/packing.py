"""Pack readings into runs of one sensor, so that Spark shuffles and sorts a row for hundreds of readings.

A packed row has ``first``, the time of its earliest reading, and ``data``, the times and numbers of its readings.
Every other column is a label that they share.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yasa_spark._ingest.formats.cells import to_mask

PACKED = "first bigint, data binary"
# Spark sends 10,000 rows at a time, however large.
_LONGEST_RUN = 256
_UNPACKED_BYTES = 2 << 20
_SERIES = "_series"


def pack(rows: pa.RecordBatch, numbers: Sequence[str]) -> pa.RecordBatch:
    """Pack ``micros`` and the float columns ``numbers``, in which null and NaN are the same. There must be a row."""
    labels = rows.drop_columns(["micros", *numbers])
    micros, codes = rows["micros"].to_numpy(), _codes(labels)
    order = np.argsort(codes, kind="stable")
    codes = codes[order]
    is_start = np.r_[True, codes[1:] != codes[:-1]]
    if (np.diff(micros[order])[~is_start[1:]] < 0).any():
        order = order[np.lexsort((micros[order], codes))]
    places = np.arange(len(order))
    starts = np.flatnonzero((places - np.maximum.accumulate(places * is_start)) % _LONGEST_RUN == 0)
    records = np.empty(len(order), _record(numbers))
    for name in ("micros", *numbers):
        records[name] = rows[name].to_numpy(zero_copy_only=False)[order]
    offsets = (np.r_[starts, len(order)] * records.itemsize).astype(np.int32)
    data = pa.Array.from_buffers(pa.binary(), len(starts), [None, pa.py_buffer(offsets), pa.py_buffer(records)])
    runs = labels.take(order[starts])
    return pa.record_batch(
        [*runs.columns, pa.array(micros[order[starts]]), data], [*runs.schema.names, "first", "data"]
    )


def unpack(batches: Iterable[pa.RecordBatch], numbers: Sequence[str], key: Sequence[str]) -> Iterator[pa.RecordBatch]:
    """The readings in order of ``key``, time and first number, from runs that are in order of ``key`` and ``first``.

    Readings with the same key and time are in one batch. Only runs that overlap in time are held back for the next.
    """
    held: pa.RecordBatch | None = None
    last: pa.RecordBatch | None = None
    for runs in _slices(batches):
        is_new = changes(runs if last is None else joined(last, runs), key)[-len(runs) :]
        series = np.cumsum(is_new)
        rows = _expanded(runs.append_column(_SERIES, pa.array(series)), numbers)
        rows = _sorted(rows if held is None else joined(held, rows), numbers[0])
        last = runs[-1:]
        # No later run of the last series starts before this one.
        is_open = (rows[_SERIES].to_numpy() == series[-1]) & (rows["micros"].to_numpy() >= last["first"][0].as_py())
        done, rows = len(rows) - int(is_open.sum()), rows.drop_columns([_SERIES])
        held = _with_series(rows[done:], runs.num_columns - 2)
        if done:
            yield rows[:done]
    if held is not None:
        yield held.drop_columns([_SERIES])


def changes(rows: pa.RecordBatch, names: Sequence[str]) -> np.ndarray:
    """Whether each row differs from the one before it in any of these columns. The first does."""
    differs = np.zeros(len(rows), bool)
    differs[:1] = True
    for name in names:
        differs[1:] |= to_mask(pc.not_equal(rows[name][1:], rows[name][:-1]))
    return differs


def _record(numbers: Sequence[str]) -> np.dtype:
    return np.dtype([("micros", "<i8"), *((name, "<f8") for name in numbers)])


def _codes(labels: pa.RecordBatch) -> np.ndarray:
    """A number for each row that is the same where all the labels are."""
    codes, size = np.zeros(len(labels), np.int64), 1
    for column in labels.columns:
        if column.null_count or not column[1:].equals(column[:-1]):
            encoded = column.dictionary_encode(null_encoding="encode")
            codes, size = codes * len(encoded.dictionary) + encoded.indices.to_numpy(), size * len(encoded.dictionary)
        if size > len(labels):
            codes, size = pa.array(codes).dictionary_encode().indices.to_numpy().astype(np.int64), len(labels)
    return codes.astype(np.uint16) if size <= 1 << 16 else codes  # NumPy sorts short integers by radix.


def _slices(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in filter(len, batches):
        sizes = np.cumsum(pc.binary_length(batch["data"]).to_numpy(), dtype=np.int64) // _UNPACKED_BYTES
        borders = [0, *(np.flatnonzero(np.diff(sizes)) + 1).tolist(), len(batch)]
        yield from (batch[start:stop] for start, stop in pairwise(borders))


def _expanded(runs: pa.RecordBatch, numbers: Sequence[str]) -> pa.RecordBatch:
    records = np.frombuffer(b"".join(runs["data"].to_pylist()), _record(numbers))
    lengths = pc.binary_length(runs["data"]).to_numpy() // records.itemsize
    labels = runs.drop_columns(["first", "data"]).take(np.repeat(np.arange(len(runs)), lengths))
    own = [pa.array(np.ascontiguousarray(records[name]), from_pandas=True) for name in ("micros", *numbers)]
    return pa.record_batch([*labels.columns, *own], [*labels.schema.names, "micros", *numbers])


def _with_series(rows: pa.RecordBatch, place: int) -> pa.RecordBatch:
    """Rows that are held back are series 0, which the next runs continue or follow."""
    return rows.add_column(place, _SERIES, pa.array(np.zeros(len(rows), np.int64)))


def _sorted(rows: pa.RecordBatch, number: str) -> pa.RecordBatch:
    series, micros = rows[_SERIES].to_numpy(), rows["micros"].to_numpy()
    if ((np.diff(series) > 0) | (np.diff(micros) > 0)).all():
        return rows
    return rows.take(np.lexsort((rows[number].to_numpy(zero_copy_only=False), micros, series)))


def joined(*batches: pa.RecordBatch) -> pa.RecordBatch:
    return pa.Table.from_batches(batches).combine_chunks().to_batches()[0]
