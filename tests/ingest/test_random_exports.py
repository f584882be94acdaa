"""Right or refused, for exports that nobody chose."""

import os
import time
import traceback
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.ingest.driver import read
from tests.ingest.random_exports import random_export
from yasa_spark._core.errors import InputError

DEBRIS = [b'"', b",", b";", b"\t", b"\n", b"\n\n", b"\0", b"\xff", b"-", b":", b"{", b"9" * 40, b"1e999", b"2025-03-24"]
FLAGS = [
    *({"header_row": row} for row in (0, 1, 3, 400)),
    *({name: row} for name in ("data_row", "unit_row", "group_row") for row in (1, 2, 400)),
    *(
        {name: ("1", "2", "3")[:count]}
        for name in ("time_columns", "value_columns", "status_columns")
        for count in (1, 3)
    ),
    {"year": 2025},
    {"date": "2025-03-24"},
    {"stacked_tables": True},
    {"stacked_tables": True, "machine_from_name": True},
    *({"json_column": column} for column in ("2", "metrics")),
    *({"fill_down": (column,)} for column in ("1", "3", "Time")),
    {"time_across": True},
    {"time_format": "%d %H"},
    {"interval": "5s", "start_time": "2025-03-24"},
    {"timezone": "Europe/Oslo"},
]
SEEDS = range(int(os.environ.get("YASA_EXPORTS", 120)))


@pytest.mark.parametrize("seed", [*SEEDS[:40], *(pytest.param(seed, marks=pytest.mark.slow) for seed in SEEDS[40:])])
def test_a_random_layout_is_read_right_or_refused_and_a_stated_one_is_read(seed):
    export = random_export(np.random.default_rng(seed))
    if not export.is_whole:
        with pytest.raises(InputError):
            read(export.content)
        return
    with suppress(InputError):
        assert read(export.content).series == export.series
    assert read(export.content, **export.settings).series == export.series


def damaged(content, random):
    content = bytearray(content)
    for _ in range(random.integers(4)):
        at, length = random.integers(min(len(content), random.choice([200, 10**9])) + 1), random.integers(30)
        kind = random.integers(4)
        put = [b"", DEBRIS[random.integers(len(DEBRIS))], content[at : at + length] * 3, random.bytes(2)][kind]
        content[at : at + (length if kind == 0 else 0)] = put
    return bytes(content[: random.integers(len(content) + 1)] if random.random() < 0.1 else content)


@pytest.mark.slow
def test_damaged_files_and_wrong_flags_give_no_other_error_and_no_runaway():
    """It goes on for YASA_FUZZ_SECONDS from the seed YASA_FUZZ_SEED. A failure names its seed."""
    samples = [file.read_bytes() for file in sorted((Path(__file__).parent / "exports").iterdir())]
    samples = [each for each in samples if len(each) < 9000]
    seed, failures, memory = int(os.environ.get("YASA_FUZZ_SEED", 0)), {}, psutil.Process().memory_info().rss
    end = time.monotonic() + float(os.environ.get("YASA_FUZZ_SECONDS", 120))
    while time.monotonic() < end:
        random, seed = np.random.default_rng(seed), seed + 1
        content = samples[random.integers(len(samples))] if random.random() < 0.6 else random_export(random).content
        flags = {name: it for _ in range(random.integers(3)) for name, it in FLAGS[random.integers(len(FLAGS))].items()}
        try:
            with suppress(InputError):
                read(damaged(content, random), **flags)
        except Exception as error:
            failures.setdefault(traceback.extract_tb(error.__traceback__)[-1][:2], (seed - 1, flags, repr(error)[:200]))
    print(f"{seed} files")
    assert not failures, "\n".join(map(str, failures.items()))
    assert psutil.Process().memory_info().rss - memory < 1 << 30
