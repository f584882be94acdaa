"""Give each column of one table its role: tag, value, status, platform, machine or unit."""

import re
from dataclasses import dataclass

import numpy as np

from yasa_spark._errors import InputError
from yasa_spark._ingest.fields.numbers import read_numbers
from yasa_spark._ingest.fields.quality import is_good_word, status_code
from yasa_spark._ingest.fields.words import fold, is_failure, is_unit
from yasa_spark._ingest.layout import names as known
from yasa_spark._ingest.layout.header import Header
from yasa_spark._ingest.layout.model import Block, TimeColumns, ValueColumn
from yasa_spark._ingest.layout.names import find_column, is_named
from yasa_spark._ingest.layout.sample import FAILURE, NUMBER, STATE, WORD, Sample
from yasa_spark._settings.ingest import IngestSettings

_STATUS_ENDING = re.compile(r"(.+?)(quality|validity|qualidade|status|q)(?:code|flag)?")


@dataclass
class Roles:
    """Hands out the ``free`` columns of one table. A setting beats a column's name, and its name beats its content."""

    body: Sample
    header: Header
    settings: IngestSettings
    time: TimeColumns
    free: list[int]

    def block(self) -> Block:
        settings = self.settings
        value = self._chosen("value_column")
        tag = self._chosen("sensor_column")
        statuses = self._chosen("status_column")
        platform = self._chosen("platform_column", known.PLATFORM)
        machine = self._chosen("machine_column", known.MACHINE)
        unit = self._take([c for c in self._named(known.UNIT) if self._holds_units(c)][:1])
        if not tag and settings.layout != "wide" and settings.sensor_column is None:
            tag = self._take(self._named_tag())
        if settings.status_column is None:
            statuses = self._take([column for column in self.free if self._is_status(column, bool(tag))])
        self._take([column for column in self.free if self._is_counter(column)])
        if not tag and settings.layout != "wide" and settings.sensor_column is None:
            tag = self._take(self._unnamed_tag(platform + machine))
        if not tag and settings.layout == "long":
            raise InputError("no column holds tags, but ingest.layout is long. Name it in ingest.sensor_column.")
        values = value or (self._long_values() if tag else self.free)
        columns = self._value_columns(values, statuses, bool(tag))
        return Block(self.time, columns, *(found[0] if found else None for found in (tag, platform, machine, unit)))

    def _take(self, columns: list[int]) -> list[int]:
        self.free = [column for column in self.free if column not in columns]
        return columns

    def _named(self, pattern: re.Pattern[str]) -> list[int]:
        return [column for column in self.free if is_named(pattern, self.header.names[column])]

    def _chosen(self, setting: str, pattern: re.Pattern[str] | None = None) -> list[int]:
        """The column that a setting names or, if it is unset, the first whose name fits and which holds names."""
        wanted = getattr(self.settings, setting)
        if wanted:
            return self._take([c for c in find_column(self.header.names, wanted, setting) if c in self.free])
        named = self._named(pattern) if pattern and wanted is None else []
        return self._take([column for column in named if self._holds_names(column)][:1])

    def _holds_names(self, column: int) -> bool:
        if self.body.share(column, NUMBER) < 1:
            return self.body.share(column, WORD, FAILURE) > 0.3 or not self.body.filled(column)
        name = fold(self.header.names[column])
        identifies = name in ("platform", "machine", "tag", "sensor") or name.endswith(("id", "no", "code", "index"))
        return identifies and all(map(str.isdecimal, self.body.filled(column)))

    def _holds_units(self, column: int) -> bool:
        cells = self.body.filled(column)
        return self.body.share(column, NUMBER) < 0.5 and (any(map(is_unit, set(cells))) or bool(self._named_tag()))

    def _named_tag(self) -> list[int]:
        has_value = bool(self._named(known.VALUE) or self.settings.value_column)
        for pattern in known.TAGS:
            vague = pattern is known.TAGS[-1]
            for column in self._named(pattern):
                cells = self.body.filled(column)
                whole = all(map(str.isdecimal, cells)) and not self._is_counter(column)
                numeric = self.body.share(column, NUMBER) > 0.9
                if numeric and whole and (has_value or self._tells_rows_apart(column, [])):
                    return [column]
                if not numeric and (has_value or (cells and not vague and self._holds_names(column))):
                    return [column]
        return []

    def _unnamed_tag(self, keys: list[int]) -> list[int]:
        """A column of words is the tag if the rows need it to be told apart, or if the values have no other name."""
        worded = [
            c
            for c in self.free
            if self.body.share(c, WORD) > 0.5 and len(self.body.filled(c)) > 0.9 * len(self.body.rows)
        ]
        numeric = [column for column in self.free if self.body.share(column, NUMBER, STATE) > 0.3]
        needed = [column for column in worded if self._tells_rows_apart(column, keys)]
        if needed or not numeric:
            return needed[:1]
        nameless = len(numeric) == 1 and not any(self.header.names)
        if nameless or self.settings.layout == "long" or self._named(known.VALUE):
            remarks = re.compile("comment|remark|note|descr|source|user|operator|type")
            worded = [c for c in worded if not remarks.search(fold(self.header.names[c]))]
            return [column for column in worded if not all(map(is_unit, set(self.body.filled(column))))][:1]
        return []

    def _tells_rows_apart(self, column: int, keys: list[int]) -> bool:
        columns = [*self.time.columns, *keys]
        without, with_it = (len(set(map(tuple, self.body.text[:, c]))) for c in (columns, [*columns, column]))
        repeats = len(set(self.body.filled(column))) < len(self.body.rows)
        return repeats and with_it >= 1.3 * without and with_it > 0.9 * len(self.body.rows)

    def _is_status(self, column: int, is_long: bool) -> bool:
        name, cells = self.header.names[column], set(self.body.filled(column))
        codes = {status_code(cell) for cell in cells} - {None}
        if self.body.share(column, NUMBER) > 0.5 and len(codes) < len(cells) / 2:
            return False
        ending = _STATUS_ENDING.fullmatch(fold(name))
        beside_value = is_long or bool(self._named(known.VALUE))
        if is_named(known.QUALITY, name):
            return beside_value or len(codes) <= 8
        if is_named(known.STATUS, name) and fold(name) not in ("state", "estado", "q") and beside_value:
            return is_long or self.body.share(column, STATE) == 0
        if any(map(is_good_word, cells)) and not codes:
            plain = all(is_good_word(cell) or is_failure(cell) for cell in cells)
            about_readings = bool(ending or is_named(known.STATUS, name)) or any("good" in fold(c) for c in cells)
            return about_readings and (plain or bool(ending) or is_named(known.STATUS, name))
        if not (ending or is_named(known.STATUS, name) or not any(self.header.names)):
            return False
        if 192 in codes and len(codes) <= 8 and all(code is not None and code % 4 == 0 for code in codes):
            return True
        if cells and self.body.share(column, FAILURE) == 1:
            return is_named(known.STATUS, name) or self._owner(column, self.free) is not None
        return bool(ending and ending[2] not in ("status", "q") and self._owner(column, self.free) is not None)

    def _is_counter(self, column: int) -> bool:
        """The row numbers that pandas, R and loggers write."""
        name = self.header.names[column]
        if not is_named(known.COUNTER, name) or self.body.share(column, NUMBER) < 1 or not any(self.header.names):
            return False
        numbers = read_numbers(self.body.numbers(column))
        if (not name and column == 0) or name.startswith("__index_level_"):
            return bool(np.all(numbers % 1 == 0))
        return bool(np.all(np.diff(numbers) == 1))

    def _long_values(self) -> list[int]:
        named = [column for column in self._named(known.VALUE) if self.body.filled(column)] or self._named(known.VALUE)
        if named:
            return [max(named, key=lambda column: self.body.share(column, NUMBER) > 0)]
        return [
            c
            for c in self.free
            if self.body.share(c, NUMBER, STATE) > 0 or (self.body.share(c, WORD) == 0 and self.header.names[c])
        ]

    def _owner(self, status: int, values: list[int]) -> int | None:
        """The column PT-101 or PT-101.Value for the status PT-101.Quality."""
        ending = _STATUS_ENDING.fullmatch(fold(self.header.names[status]))
        wanted = (ending[1], ending[1] + "value") if ending else ()
        return next((column for column in values if fold(self.header.names[column]) in wanted), None)

    def _value_columns(self, values: list[int], statuses: list[int], is_long: bool) -> tuple[ValueColumn, ...]:
        names = self.header.names
        judged: dict[int, list[int]] = {column: [] for column in values}
        for status in statuses:
            owner, left = self._owner(status, values), [column for column in values if column < status]
            general = is_named(known.QUALITY, names[status]) or is_named(known.STATUS, names[status])
            if owner is not None:
                owners = [owner]
            else:
                owners = values if is_long or (general and len(statuses) == 1) or not left else left[-1:]
            for column in owners:
                judged[column].append(status)
        readable = [column for column in values if self.body.share(column, NUMBER, STATE, FAILURE) > 0]
        alone = len(readable or values) == 1
        columns = []
        for column in values:
            vague = is_long or fold(names[column]) in ("", "0") or known.VALUE.fullmatch(fold(names[column]))
            name = None if alone and vague and column in (readable or values) else names[column]
            columns.append(ValueColumn(column, name, self.header.units[column] or None, tuple(judged[column])))
        return tuple(columns)
