"""Read a column of readings: numbers, states such as ON and OFF, and the words that stand in for a failed reading."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yasa_spark._ingest.fields.numbers import EITHER, less_its_status, read_quantities
from yasa_spark._ingest.fields.words import STATES, fold, is_failure
from yasa_spark._ingest.formats.cells import as_text, distinct, is_filled


@dataclass(frozen=True)
class Values:
    """For each cell, its number or its state (else NaN), and whether it is any other text, and a known failure."""

    filled: np.ndarray
    number: np.ndarray
    state: np.ndarray
    failure: np.ndarray
    # The unit after each number, if any has one.
    units: pa.Array | None

    @property
    def is_number(self) -> np.ndarray:
        return ~np.isnan(self.number)

    @property
    def is_state(self) -> np.ndarray:
        return ~np.isnan(self.state)

    @property
    def is_analog(self) -> np.ndarray:
        return self.is_number & (self.number != 0) & (self.number != 1)

    @property
    def is_other(self) -> np.ndarray:
        return self.filled & ~(self.is_number | self.is_state | self.failure)


def read_values(column: pa.Array, mark: str = EITHER) -> Values:
    """Sort the cells of a column. ``mark`` is its decimal mark."""
    filled, (number, units) = is_filled(column), read_quantities(column, mark)
    state, failure = np.full(len(column), np.nan), np.zeros(len(column), bool)
    worded = np.flatnonzero(filled & np.isnan(number))
    if worded.size:
        words, codes = distinct(column.take(worded))
        state[worded] = np.array([STATES.get(fold(less_its_status(word[:100])), np.nan) for word in words])[codes]
        failure[worded] = np.array([is_failure(word[:100]) for word in words])[codes]
    return Values(filled, number, state, failure, units)


def merged_values(columns: Sequence[pa.Array]) -> pa.Array:
    """One column from several that each hold the values of one type. The unused ones may say NULL, or 0."""
    if len(columns) == 1:
        return columns[0]
    ranks = []
    for values in map(read_values, columns):
        ranks.append(
            np.select([np.abs(values.number) > 0, values.is_number, values.is_state], [4, 3, 2], values.filled)
        )
    return pc.choose(np.argmax(ranks, axis=0), *map(as_text, columns))
