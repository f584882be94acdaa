"""A small sample of a table's rows, in which the rows of one series and time stay together.

It is a bottom-k sample: rows are chosen by the hash of their series and time, so that samples taken apart, of two
splits or of two files, hold the same times and can be joined. Cells are kept as hashes.
"""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from yasa_spark._ingest.fields.dates import NO_TIME
from yasa_spark._ingest.formats.cells import distinct
from yasa_spark._ingest.layout.model import Block
from yasa_spark._ingest.rows.sorting import BlockRows

SAMPLED_TIMES = 256
# The hash of an empty cell.
BLANK = 0

_MOST_ROWS = 20_000
_COMPARED_VALUES = 8


@dataclass(frozen=True)
class RowSample:
    """For each row the hash of its series and time, that of its series, and by column those of its cells."""

    times: np.ndarray
    series: np.ndarray
    cells: dict[int, np.ndarray]

    @classmethod
    def of(cls, rows: BlockRows, block: Block, names: Sequence[str]) -> "RowSample":
        """``names`` has the full name of each of the rows' series."""
        wall, offset = rows.times.wall, rows.times.offset
        instants = np.choose(np.argmax(wall != NO_TIME, axis=0), wall) - np.where(offset == NO_TIME, 0, offset)
        series = _hashes(names)[rows.codes]
        times = _scrambled(_scrambled(instants.view(np.uint64)) + series)
        chosen = _chosen(times)
        cells = rows.cells.take(chosen)
        candidates = [column for column, _ in block.candidates]
        values = [column for value in block.values for column in value.columns if column not in candidates]
        encoded = {column: distinct(cells.column(column)) for column in candidates + values[:_COMPARED_VALUES]}
        return cls(times[chosen], series[chosen], {c: _hashes(texts)[codes] for c, (texts, codes) in encoded.items()})

    @classmethod
    def joined(cls, samples: Sequence["RowSample"]) -> "RowSample":
        """All their rows, in the columns that they share."""
        columns = set.intersection(*(set(sample.cells) for sample in samples))
        return cls(
            np.concatenate([sample.times for sample in samples]),
            np.concatenate([sample.series for sample in samples]),
            {column: np.concatenate([sample.cells[column] for sample in samples]) for column in columns},
        )

    def thinned(self) -> "RowSample":
        chosen = _chosen(self.times)
        return RowSample(self.times[chosen], self.series[chosen], {c: each[chosen] for c, each in self.cells.items()})

    def combined(self, columns: Iterable[int]) -> np.ndarray:
        """One hash of each row's cells in these columns."""
        result = np.zeros(len(self.times), np.uint64)
        for column in columns:
            result = _scrambled(result) + self.cells[column]
        return result


def _chosen(times: np.ndarray) -> np.ndarray:
    """The rows of the lowest hashes, and of the lowest that repeat: a few shared times among many must not slip by."""
    different, counts = np.unique(times, return_counts=True)
    chosen = np.flatnonzero(np.isin(times, np.r_[different[:SAMPLED_TIMES], different[counts > 1][:SAMPLED_TIMES]]))
    return np.sort(chosen[np.argsort(times[chosen], kind="stable")[:_MOST_ROWS]])


def _hashes(texts: Sequence[str]) -> np.ndarray:
    return np.array([zlib.crc32(text.encode()) for text in texts], np.uint32)


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """The finaliser of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        numbers = (numbers ^ (numbers >> np.uint64(shift))) * np.uint64(factor)
    return numbers ^ (numbers >> np.uint64(31))
