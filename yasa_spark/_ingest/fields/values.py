"""Read a column of readings: numbers, states such as ON and OFF, and the words that stand in for a failed reading."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from yasa_spark._ingest.fields.numbers import EITHER, read_numbers
from yasa_spark._ingest.fields.words import STATES, fold, is_failure
from yasa_spark._ingest.formats.cells import distinct, is_filled


@dataclass(frozen=True)
class Values:
    """For each cell, its number or its state (else NaN), and whether it is any other text, and a known failure."""

    filled: np.ndarray
    number: np.ndarray
    state: np.ndarray
    failure: np.ndarray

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
    filled, number = is_filled(column), read_numbers(column, mark)
    state, failure = np.full(len(column), np.nan), np.zeros(len(column), bool)
    worded = np.flatnonzero(filled & np.isnan(number))
    if worded.size:
        words, codes = distinct(column.take(worded))
        state[worded] = np.array([STATES.get(fold(word[:100]), np.nan) for word in words])[codes]
        failure[worded] = np.array([is_failure(word[:100]) for word in words])[codes]
    return Values(filled, number, state, failure)
