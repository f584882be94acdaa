"""Record the settings that are changed from now on, so that a later replay uses what was in force at each time."""

import json
from collections.abc import Mapping
from functools import cache

from yasa_spark._core.periods import MachineKey
from yasa_spark._core.settings import Settings, load_settings
from yasa_spark._pipeline.settings_check import changes_from, in_words
from yasa_spark._storage.amendments import SETTING_CHANGES
from yasa_spark._storage.rows import collect_rows, frame_of
from yasa_spark._storage.runs import RunRow, settings_of
from yasa_spark._storage.store import Store

# For each machine, in order: a time, and the settings that held until then.
EarlierSettings = dict[MachineKey, list[tuple[int, Settings]]]


def record_setting_changes(
    store: Store, run: RunRow, previous: RunRow | None, since: Mapping[MachineKey, int]
) -> EarlierSettings:
    """Add what this ``run`` changes, for each machine ``since`` its time. Gives all the changes that count.

    Those of a run that did not finish count no more, and none does after a rebuild.
    """
    stored = collect_rows(store.read(SETTING_CHANGES), SETTING_CHANGES) if store.wrote(SETTING_CHANGES) else []
    rows = [row for row in stored if previous and row["run_number"] <= previous["run_number"]]
    if previous and (changes := changes_from(json.loads(previous["settings"]), settings_of(run))):
        # Where results were taken back, an earlier change must not outlast this one.
        ends = (since.get((row["platform"], row["machine"]), row["valid_from"]) for row in rows)
        rows = [row | {"valid_from": min(row["valid_from"], end)} for row, end in zip(rows, ends, strict=True)]
        about = {
            "run_number": run["run_number"],
            "changes": in_words(changes),
            "earlier_settings": previous["settings"],
        }
        rows += [{"platform": key[0], "machine": key[1], "valid_from": time, **about} for key, time in since.items()]
    if rows != stored:
        store.replace(SETTING_CHANGES, frame_of(store, rows, SETTING_CHANGES))
    earlier: EarlierSettings = {}
    for row in sorted(rows, key=lambda row: (row["valid_from"], row["run_number"])):
        own = earlier.setdefault((row["platform"], row["machine"]), [])
        own.append((row["valid_from"], _settings(row["earlier_settings"])))
    return earlier


@cache
def _settings(text: str) -> Settings:
    return load_settings(**json.loads(text))
