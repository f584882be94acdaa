"""Find the rows of a tag map that are about a tag, and what they say of it together."""

import fnmatch
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

from yasa_spark._core.errors import InputError
from yasa_spark._core.tags import NO_FACTS, TagFacts
from yasa_spark._core.text import tidy

# In a cell of a limit or a least change, `none` is read as this. It takes back what a pattern gives.
CANCELLED = math.inf
_WILDCARD = re.compile(r"[*?]")


class Tag(NamedTuple):
    """One row of a tag map. Empty text leaves that name as the input or the flags give it.

    A row that ``is_printed`` came from `yasa tags`. It is about one sensor, whatever characters its tag has.
    """

    tag: str
    platform: str = ""
    machine: str = ""
    sensor: str = ""
    facts: TagFacts = NO_FACTS
    row: int = 0
    is_printed: bool = False

    @property
    def is_pattern(self) -> bool:
        return not (self.sensor or self.is_printed) and _WILDCARD.search(self.tag) is not None

    @property
    def renames(self) -> bool:
        return self.sensor not in ("", self.tag)

    @property
    def narrowness(self) -> tuple[bool, bool]:
        return bool(self.machine), bool(self.platform)

    def fits(self, platform: str, machine: str) -> bool:
        """An empty name, here or there, fits any."""
        return (self.platform == platform or not (self.platform and platform)) and (
            self.machine == machine or not (self.machine and machine)
        )

    def matches(self, name: str) -> bool:
        return fnmatch.fnmatchcase(_folded(name), self.tag.casefold().replace("[", "[[]"))


class TagMap:
    """The ``rows``, with indexes that keep a look-up quick however many there are."""

    def __init__(self, rows: Iterable[Tag] = ()) -> None:
        self.rows = list(rows)

    def __bool__(self) -> bool:
        return bool(self.rows)

    def __getstate__(self) -> dict[str, list[Tag]]:
        return {"rows": self.rows}

    def named(self, tag: str) -> list[Tag]:
        """The rows that spell out this tag, for any machine. Those in the same letter case hide the others."""
        rows = self._by_tag.get(tag.casefold(), [])
        return [row for row in rows if row.tag == tag] or rows

    def row_of(self, platform: str, machine: str, tag: str) -> Tag | None:
        """The narrowest row that spells out this tag."""
        rows = self.rows_naming(platform, machine, tag)
        return max([row for row in rows if row.tag == tag] or rows, key=lambda row: row.narrowness, default=None)

    def rows_naming(self, platform: str, machine: str, tag: str) -> list[Tag]:
        return self._here(platform, machine, tag, self._by_place)

    def sources_of(self, platform: str, machine: str, sensor: str) -> list[Tag]:
        """The rows that give other tags this name, where no narrower row keeps them from it."""
        rows = self._here(platform, machine, sensor, self._by_new_name) if self._by_new_name else ()
        return [row for row in rows if row.sensor == sensor and self.row_of(platform, machine, row.tag) is row]

    def patterns_of(self, platform: str, machine: str, name: str) -> Iterator[Tag]:
        folded = _folded(name)
        for place in _places(platform, machine) if self._patterns else ():
            for length, by_start in self._patterns.get(place, {}).items():
                for literal, row in by_start.get(folded[:length], ()):
                    if literal in folded and row.matches(name):
                        yield row

    def rows_about(self, platform: str, machine: str, sensor: str) -> list[Tag]:
        """The rows that apply to a sensor under the name that the map has left it with."""
        sources, own = self.sources_of(platform, machine, sensor), self.row_of(platform, machine, sensor)
        names = [sensor, *(row.tag for row in sources)]
        patterns = [row for name in names for row in self.patterns_of(platform, machine, name)]
        return list(dict.fromkeys([*sources, *([own] if own and own.sensor in ("", sensor) else ()), *patterns]))

    @cached_property
    def renaming(self) -> list[Tag]:
        """The rows that rename a tag, and the other rows on those tags, which may keep it from some machines."""
        tags = {row.tag.casefold() for row in self.rows if row.sensor}
        return [row for row in self.rows if row.tag.casefold() in tags] if tags else []

    @staticmethod
    def _here(platform: str, machine: str, name: str, index: dict[tuple[str, str, str], list[Tag]]) -> list[Tag]:
        folded = _folded(name)
        return [row for place in _places(platform, machine) for row in index.get((*place, folded), ())]

    @cached_property
    def _by_tag(self) -> dict[str, list[Tag]]:
        index = defaultdict(list)
        for row in self.rows:
            index[row.tag.casefold()].append(row)
        return index

    @cached_property
    def _by_place(self) -> dict[tuple[str, str, str], list[Tag]]:
        index = defaultdict(list)
        for row in self.rows:
            index[row.platform, row.machine, row.tag.casefold()].append(row)
        return index

    @cached_property
    def _by_new_name(self) -> dict[tuple[str, str, str], list[Tag]]:
        index = defaultdict(list)
        for row in (each for each in self.rows if each.renames):
            index[row.platform, row.machine, row.sensor.casefold()].append(row)
        return index

    @cached_property
    def _patterns(self) -> dict[tuple[str, str], dict[int, dict[str, list[tuple[str, Tag]]]]]:
        """By place, and by the length and the letters of what comes before the first wildcard.

        Each has its longest run of plain letters, which rules out most names without a regular expression.
        """
        index: dict[tuple[str, str], dict[int, dict[str, list[tuple[str, Tag]]]]] = {}
        for row in (each for each in self.rows if each.is_pattern):
            runs = _WILDCARD.split(row.tag.casefold())
            by_start = index.setdefault((row.platform, row.machine), {}).setdefault(len(runs[0]), {})
            by_start.setdefault(runs[0], []).append((max(runs, key=len), row))
        return index


def facts_from(rows: list[Tag], sensor: str) -> TagFacts:
    """Each cell comes from the narrowest of the ``rows`` that fills it in."""
    if len(rows) == 1 and CANCELLED not in rows[0].facts:
        return rows[0].facts
    cells: dict[str, Any] = {}
    for place, name in enumerate(TagFacts._fields):
        filled = [row for row in rows if row.facts[place] is not None]
        first, *others = [row for row in filled if not any(_is_narrower(other, row) for other in filled)] or [Tag("")]
        if rival := next((row for row in others if row.facts[place] != first.facts[place]), None):
            raise InputError(
                f"rows {first.row} ({first.tag!r}) and {rival.row} ({rival.tag!r}) of the tag map both give"
                f" {sensor!r} its {column_name(name)}, and neither is narrower. Make them agree, or give that tag a row"
                " of its own."
            )
        cells[name] = None if first.facts[place] == CANCELLED else first.facts[place]
    return TagFacts(**cells)


def column_name(field: str) -> str:
    """What a tag map calls a field of TagFacts."""
    return {"is_context": "context", "limit_value": "limit"}.get(field, field)


def _folded(name: str) -> str:
    """A lake's name as a cell of the map would hold it, which has no spaces at its ends."""
    return tidy(name).strip().casefold()


def _places(platform: str, machine: str) -> Iterable[tuple[str, str]]:
    return dict.fromkeys([(platform, machine), ("", machine), (platform, ""), ("", "")])


def _is_narrower(row: Tag, other: Tag) -> bool:
    """By its place, and then by its tag: a name is narrower than a pattern, and `TT-1*` than `TT-*`."""
    if row.narrowness != other.narrowness:
        return row.narrowness > other.narrowness
    if not (row.is_pattern and other.is_pattern):
        return other.is_pattern
    return other.matches(row.tag) and not row.matches(other.tag)
