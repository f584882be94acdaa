"""Write long Parquet lakes of generated machines, for the throughput benchmarks."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from yasa_spark._schema import TIMESTAMP
from yasa_spark._synthetic import Recipe, generate_machine
from yasa_spark._times import DAY

_READINGS_PER_FILE = 2_000_000


def write_lake(folder: Path, recipe: Recipe, machines: int = 1, held_days: int = 0, first_machine: int = 0) -> Path:
    """Files of consecutive time, each sorted by sensor. The last ``held_days`` go to ``folder``-held, a file a day."""
    if (folder / "_done").exists():
        return folder
    held = folder.with_name(folder.name + "-held")
    folder.mkdir(parents=True, exist_ok=True)
    held.mkdir(exist_ok=True)
    per_day, per_file = DAY // recipe.interval, max(1, _READINGS_PER_FILE // recipe.sensors)
    end = recipe.length - held_days * per_day
    for number in range(first_machine, first_machine + machines):
        machine = generate_machine(recipe, number, f"P-{number // 4:02}", f"compressor-{number}")
        spans = [(folder, start, min(start + per_file, end)) for start in range(0, end, per_file)]
        spans += [(held, start, start + per_day) for start in range(end, recipe.length, per_day)]
        for place, start, stop in spans:
            sensor = np.repeat(np.arange(len(machine.values), dtype=np.int32), stop - start)
            columns = {
                "platform": pa.DictionaryArray.from_arrays(np.zeros_like(sensor), [machine.platform]),
                "machine": pa.DictionaryArray.from_arrays(np.zeros_like(sensor), [machine.name]),
                "sensor": pa.DictionaryArray.from_arrays(sensor, list(machine.values)),
                "ts": pa.array(np.tile(machine.times[start:stop], len(machine.values)), TIMESTAMP),
                "value": np.concatenate([values[start:stop] for values in machine.values.values()]),
            }
            pq.write_table(pa.table(columns), place / f"{start:010}-{number:04}.parquet", store_schema=False)
    (folder / "_done").touch()
    return folder
