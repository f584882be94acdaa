import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from yasa_spark._ingest.convert import packing
from yasa_spark._ingest.fields import numbers
from yasa_spark._ingest.grading.grades import Grader
from yasa_spark._ingest.survey.time_sample import TimeSample


@pytest.mark.parametrize("seed", range(6))
def test_runs_give_back_every_reading_in_order_and_never_part_a_time(seed, monkeypatch):
    monkeypatch.setattr(packing, "_UNPACKED_BYTES", 3000)
    random, count = np.random.default_rng(seed), 4000
    rows = pd.DataFrame(
        {
            "sensor": random.choice(["a", "b", "ç"], count),
            "status": random.choice(["good", "Bad"], count, p=[0.95, 0.05]),
            "micros": random.integers(-500, 1500, count),
            "value": np.where(random.random(count) < 0.1, np.nan, random.normal(size=count)),
        }
    )
    given = pa.Table.from_pandas(rows.sort_values("micros") if seed % 2 else rows, preserve_index=False)
    runs = pa.Table.from_batches(packing.pack(batch, ["value"]) for batch in given.to_batches(1500))
    ordered = runs.sort_by([("sensor", "ascending"), ("first", "ascending")]).to_batches(1 + 7 * seed)

    batches = [batch.to_pandas() for batch in packing.unpack(ordered, ["value"], ["sensor"])]

    assert len(runs) < 40 and len(batches) > 2
    found, order = pd.concat(batches, ignore_index=True), ["sensor", "micros", "value"]
    pd.testing.assert_frame_equal(found[order], rows.sort_values(order, ignore_index=True)[order])
    assert (
        found.groupby(["sensor", "micros", "status"]).size().equals(rows.groupby(["sensor", "micros", "status"]).size())
    )
    assert sum(len(batch.groupby(order[:2])) for batch in batches) == len(rows.groupby(order[:2]))


def test_ranges_of_time_are_even_in_spite_of_a_stray_date():
    times = np.r_[0, 10**15 + np.arange(9999)]
    sample = TimeSample.joined([TimeSample(part, np.full(len(part), 50.0)) for part in np.split(times, 10)]).thinned()
    assert sample.readings == 500_000 and len(sample.times) < 1000
    assert np.bincount(np.searchsorted(sample.cuts(4), times, "right")) == pytest.approx([2500] * 4, rel=0.03)


def test_a_grader_that_is_saved_after_every_batch_grades_alike():
    random = np.random.default_rng(0)
    micros = np.cumsum(random.choice([5_000_000, 5_000_123, 900_000_000], 3000, p=[0.6, 0.39, 0.01]))
    values = np.repeat(random.choice([np.nan, 0.1, 2.0, 1e300], 75), 40)
    whole, resumed = Grader(), Grader()
    whole.add(micros, values, 30, 30)
    for part in np.split(np.arange(3000), 30):
        resumed.add(micros[part], values[part], 1, 1)
        resumed = Grader.from_bytes(resumed.to_bytes())
    assert resumed.grade() == whole.grade() and whole.grade()["gaps"] > 10


def test_plain_numbers_are_counted_and_read_as_the_grammar_would(monkeypatch):
    random = np.random.default_rng(0)
    characters, shares = list("0123.-"), [0.2, 0.2, 0.2, 0.2, 0.15, 0.05]
    cells = ["".join(random.choice(characters, random.integers(0, 8), p=shares)) for _ in range(4000)]
    columns = [pa.array(cells[start - 1 : start + 2])[1:] for start in range(1, len(cells) - 2, 2)]
    quick = [(numbers.mark_counts(column), numbers.read_numbers(column)) for column in columns]
    assert sum(numbers._plain_mark_counts(column) is not None for column in columns) > 300

    monkeypatch.setattr(numbers, "_plain_mark_counts", lambda column: None)
    for column, (counts, values) in zip(columns, quick, strict=True):
        assert counts == numbers.mark_counts(column), column
        with_a_word = pa.concat_arrays([column, pa.array(["Bad"])])
        np.testing.assert_array_equal(values, numbers.read_numbers(with_a_word)[:-1])
