"""Narrow maintenance to one part of a machine."""

import logging
from collections import defaultdict
from functools import cached_property

from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.unmatched import nearest
from yasa_spark._core.verdicts import WITHDRAWN, FeedbackRow
from yasa_spark._pipeline.tags.book import read_tag_history
from yasa_spark._storage.store import Store

_log = logging.getLogger(__name__)


class Parts:
    """The parts as the last run knew them. They are read when the first one is asked for."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def narrowed(self, row: FeedbackRow, part: str, is_listed: bool) -> FeedbackRow:
        """The row with the part's sensors. A list of work orders may mean something else by a part, such as a spare."""
        machine = row["platform"], row["machine"]
        own = self._sensors.get(machine, {})
        if sensors := sorted(
            name for each, names in own.items() if each.casefold() == part.casefold() for name in names
        ):
            return row | {"sensors": sensors, "note": " ".join(filter(None, (f"Part: {part}.", row["note"])))}
        lack = f"{'/'.join(machine)} has no part {part!r}"
        if not (is_listed or row["verdict"] == WITHDRAWN):
            raise InputError(f"{lack}.{nearest(part, own)} Parts come from the tag map of the last run.")
        if is_listed and own:
            _log.warning(f"{lack}, so that work counts for the whole machine.{nearest(part, own)}")
        return row

    @cached_property
    def _sensors(self) -> dict[MachineKey, dict[str, list[str]]]:
        found = defaultdict[MachineKey, dict[str, list[str]]](dict)
        for (platform, machine, sensor), versions in read_tag_history(self._store).items():
            if part := versions[-1].facts.part:
                found[platform, machine].setdefault(part, []).append(sensor)
        return found
