"""Periods, tags, tunings and feedback: what shapes a machine's results besides its readings and today's settings."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.periods import MachineKey, Periods
from yasa_spark._core.schema import MACHINE_KEY
from yasa_spark._core.settings import Settings
from yasa_spark._core.tags import NO_FACTS, TagFacts
from yasa_spark._core.verdicts import Verdict
from yasa_spark._detector.actions import first_affected
from yasa_spark._detector.contract import Amendment, MachineContext
from yasa_spark._pipeline.feedback.completion import verdicts_for_run
from yasa_spark._pipeline.setting_changes import EarlierSettings
from yasa_spark._pipeline.sources.ranges import FAR
from yasa_spark._pipeline.tags.history import TagHistory, TagVersion, meaning_of
from yasa_spark._storage.store import Store
from yasa_spark._storage.tunings import TUNINGS

# A mark is one fact about a machine and the first block that it can affect.
Mark = tuple[str, str, int, str]
_Tags = dict[str, list[TagVersion]]


@dataclass(frozen=True)
class Contexts:
    """The ``unit_marks`` are kept apart from the ``marks``, since releases up to 0.2.0 stored none."""

    settings: Settings
    earlier_settings: EarlierSettings
    periods: Periods
    tags: dict[MachineKey, _Tags]
    tunings: DataFrame | None
    marks: list[Mark]
    verdicts: dict[MachineKey, tuple[Verdict, ...]]
    unit_marks: list[Mark]

    @classmethod
    def load(
        cls, store: Store, settings: Settings, earlier: EarlierSettings, periods: Periods, history: TagHistory
    ) -> "Contexts":
        block, tags = Grid.of(settings).block, defaultdict[MachineKey, _Tags](dict)
        for (platform, machine, sensor), versions in sorted(history.items()):
            if any(each.facts != NO_FACTS for each in versions):
                tags[platform, machine][sensor] = versions
        marks, unit_marks = list[Mark](), list[Mark]()
        for key, own in tags.items():
            first = {name: meaning_of(name, its[0].facts) for name, its in own.items() if its[0].valid_from is None}
            marks += [(*key, -FAR, _digest(facts)) for facts in _by_kind(first) if facts]
            marks += [(*key, number, digest) for number, digest in _later_digests(own, block)]
            if units := [(name, facts.unit) for name, facts in first.items() if facts.unit]:
                unit_marks.append((*key, -FAR, _digest(units)))
        marks += [(*key, time // block, _digest(time)) for key, changes in earlier.items() for time, _ in changes]
        for key, its_periods in periods.items():
            # A machine with a trusted period learns from nothing else, before that period either.
            marks += [
                (*key, -FAR if period.kind == "normal" else period.start // block, _digest(astuple(period)))
                for period in its_periods
            ]
        tunings = store.read(TUNINGS) if store.wrote(TUNINGS) else None
        if tunings is not None:
            groups = tunings.groupBy(*MACHINE_KEY, F.unix_micros("valid_from"))
            rows = groups.agg(F.bit_xor(F.xxhash64("sensor", "nu", "gamma"))).collect()
            marks += [(platform, machine, start // block, str(digest)) for platform, machine, start, digest in rows]
        verdicts = verdicts_for_run(store)
        return cls(settings, earlier, periods, dict(tags), tunings, sorted(marks), verdicts, sorted(unit_marks))

    def of(self, machine: MachineKey) -> MachineContext:
        tags, earlier = self.tags.get(machine, {}), self.earlier_settings.get(machine, [])
        times = {each.valid_from or 0 for own in tags.values() for each in own[1:]} | {time for time, _ in earlier}
        first, *later = (
            Amendment(time, next((old for until, old in earlier if time < until), self.settings), _in_force(tags, time))
            for time in (-(2**63), *sorted(times))
        )
        periods, verdicts = self.periods.get(machine, ()), self.verdicts.get(machine, ())
        return MachineContext(*machine, first.settings, periods, first.tags, verdicts, tuple(later))

    @property
    def verdict_marks(self) -> list[Mark]:
        """Kept apart from the others: a replay for a verdict's sake changes no row before the verdict acts."""
        grid = Grid.of(self.settings)
        return sorted(
            (*machine, first_affected(verdict, grid.window) // grid.block, _digest(astuple(verdict)))
            for machine, verdicts in self.verdicts.items()
            for verdict in verdicts
        )


def changed_marks(marks: list[Mark], stored: list[Any]) -> dict[MachineKey, int]:
    """For each machine whose marks differ from the stored ones, the first block affected."""
    changed: dict[MachineKey, int] = {}
    for platform, machine, block, _ in set(marks) ^ set(map(tuple, stored)):
        changed[platform, machine] = min(block, changed.get((platform, machine), FAR))
    return changed


def _in_force(tags: _Tags, time: int) -> dict[str, TagFacts]:
    return {
        sensor: next((each for each in reversed(own[1:]) if (each.valid_from or 0) <= time), own[0]).facts
        for sensor, own in tags.items()
    }


def _by_kind(meanings: Mapping[str, TagFacts]) -> Iterator[list[Any]]:
    """The weights and the causes, each as releases up to 0.2.0 noted them, and then the other facts but the units."""
    yield [(name, facts.weight) for name, facts in meanings.items() if facts.weight is not None]
    yield [name for name, facts in meanings.items() if facts.is_context]
    others = ((name, facts._replace(unit=None, weight=None, is_context=None)) for name, facts in meanings.items())
    yield [(name, facts) for name, facts in others if facts != NO_FACTS]


def _later_digests(tags: _Tags, block: int) -> Iterator[tuple[int, str]]:
    """For each block in which sensors began or their facts changed."""
    by_block = defaultdict(list)
    for sensor, versions in tags.items():
        for place, own in enumerate(versions):
            if own.valid_from is not None and ((meaning := meaning_of(sensor, own.facts)) != NO_FACTS or place):
                by_block[own.valid_from // block].append((sensor, own.valid_from, meaning))
    return ((number, _digest(changes)) for number, changes in by_block.items())


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]
