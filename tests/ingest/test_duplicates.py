import itertools
import random

import pyarrow as pa
import pytest

from yasa_spark._ingest.convert.duplicates import STORED, settle
from yasa_spark._ingest.convert.packing import pack, unpack

SCHEMA = pa.schema(
    {"micros": pa.int64()}
    | dict.fromkeys(("platform", "machine", "sensor", "status"), pa.string())
    | {"value": pa.float64(), "bad_value": pa.float64(), "source": pa.int32()}
    | {"overrides": pa.bool_(), "is_duplicate": pa.bool_()}
)
CONTENT = ("value", "status", "bad_value", "is_duplicate", "duplicate_values")


def ingest(table, *files, corrects=False, withdraws=False, batch=5):
    """The table, by time, after files of (time, number or status word); and how many rows were written."""
    key = {"platform": "p", "machine": "m", "sensor": "s"}
    rows = [
        key | row | {"micros": time, "value": value, "source": STORED, "overrides": withdraws}
        for time, row in table.items()
        for value in row["duplicate_values"] or [row["value"]]
    ]
    for source, file in enumerate(files):
        for time, cell in file:
            reading = (
                {"status": cell, "bad_value": len(cell)} if isinstance(cell, str) else {"status": "good", "value": cell}
            )
            rows.append(
                key | reading | {"micros": time, "source": source, "overrides": corrects, "is_duplicate": False}
            )
    numbers = ("value", "bad_value")
    runs = pa.Table.from_batches(pack(part, numbers) for part in pa.Table.from_pylist(rows, SCHEMA).to_batches(batch))
    batches = unpack(runs.sort_by("first").to_batches(batch), numbers, list(key))
    changes = [row for together in batches for settled in settle(together) for row in settled.to_pylist()]
    result = table | {row["micros"]: {name: row[name] for name in CONTENT} for row in changes}
    removed = {row["micros"] for row in changes if row["is_removed"]}
    return {time: row for time, row in result.items() if time not in removed}, len(changes)


def test_good_beats_bad_and_different_good_values_are_averaged():
    table, _ = ingest({}, [(0, 1), (0, 1), (0, 4), (1, "Bad"), (1, 7), (2, "Scan Off"), (2, "Bad"), (3, 5)], [(3, 5)])
    assert [tuple(table[time].values()) for time in range(4)] == [
        (2.5, "good", None, True, [1, 4]),
        (7, "good", 3, True, None),
        (None, "Bad", 3, True, None),
        (5, "good", None, False, None),
    ]


@pytest.mark.parametrize("seed", range(10))
def test_the_order_of_rows_files_and_ingests_makes_no_difference(seed):
    chance = random.Random(seed)
    cells = [0.1, 0.2, 0.7, 1e300, "Bad", "Scan Off"]
    files = [[(chance.randrange(12), chance.choice(cells)) for _ in range(10)] for _ in range(3)]
    at_once, _ = ingest({}, *files, batch=100)
    for order in itertools.permutations(files):
        table = {}
        for file in order:
            table, _ = ingest(table, chance.sample(file, len(file)), batch=chance.randint(1, 9))
        assert table == at_once
    assert [ingest(at_once, file)[1] for file in files] == [0, 0, 0]


def test_a_correction_replaces_its_own_times_and_a_withdrawal_removes_the_rest():
    table, _ = ingest({}, [(0, 1), (0, 2), (1, 3), (2, 4), (3, 5)])
    corrected, written = ingest(table, [(0, 9), (1, "Bad"), (2, 4)], corrects=True)
    assert ([corrected[time]["value"] for time in range(4)], written) == ([9, None, 4, 5], 2)
    remaining, written = ingest(table, [(2, 4)], withdraws=True)
    assert (list(remaining), written) == ([2], 3)
