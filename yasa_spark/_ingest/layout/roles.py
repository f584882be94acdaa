"""Give each column of one table its role: tag, value, status, platform, machine or unit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._ingest.fields.quality import is_good_word
from yasa_spark._ingest.fields.words import fold, is_unit
from yasa_spark._ingest.layout import names as known
from yasa_spark._ingest.layout.candidates import key_candidates
from yasa_spark._ingest.layout.counters import is_counter, is_numeric_id, repeats_time
from yasa_spark._ingest.layout.header import Header
from yasa_spark._ingest.layout.model import Block, TimeColumns, ValueColumn
from yasa_spark._ingest.layout.names import find_column, is_named
from yasa_spark._ingest.layout.sample import EMPTY, FAILURE, NUMBER, STATE, WORD, FileSample
from yasa_spark._ingest.layout.statuses import find_statuses, holding_statuses, statuses_of

_REMARKS = re.compile("comment|remark|note|descr|source|user|operator|type|label|class|batch|lot|shift")
_IDENTIFIER = re.compile("platform|site|plant|machine|asset|well|.*(?:id|no|code|number)")
# A key of this name says what is measured, not where.
_ASPECT = re.compile(
    f"axis|phase|stat|statistic|aggregate|aggregation|type|kind|quantity|property|uom|units|{known.TAGS[0].pattern}"
    "|field|measurement|measure|attribute"
)
_LIKE_NUMBER = re.compile(r"[^\w\s]{0,2} ?\d+(?:[.,]\d+(?:[^\d.,:/-].{0,11}|)|( \D{1,8}))")


def _first(columns: list[int]) -> int | None:
    return columns[0] if columns else None


@dataclass
class Roles:
    """Hands out the ``free`` columns of one table. A setting beats a column's name, and its name beats its content."""

    body: FileSample
    header: Header
    settings: IngestSettings
    time: TimeColumns
    free: list[int]

    def block(self) -> Block:
        settings, own = self.settings, list(self.free)
        value = self._chosen("value")
        tag = self._chosen("sensor")
        statuses = self._chosen("status")
        platform = self._chosen("platform", known.PLATFORM)
        machine = self._chosen("machine", known.MACHINE)
        may_guess_tag = settings.layout != "wide" and settings.sensor_column is None
        tag = self._take(self._named_tag()) if may_guess_tag else tag
        tag = tag or (self._take(self._id_tag()) if may_guess_tag else [])
        keys = self._chosen_keys(own, tag + platform + machine + value + statuses)
        if tag and not machine and settings.machine_column is None:
            told = [c for c in self._worded() if self._tells_rows_apart(c, platform + tag)]
            machine = self._take([c for c in told + keys if not is_named(_ASPECT, self.header.names[c])][:1])
        unit = self._take([c for c in self._named(known.UNIT) if self._holds_units(c, bool(tag))][:1])
        if settings.stated("status") is None:
            found = find_statuses(self.body, self.header.names, self.free, bool(tag))
            statuses = self._take(
                found or holding_statuses(self.body, self.header.names, self.free, settings.good_status)
            )
        self._take([column for column in self.free if self._measures_nothing(column) and column not in keys])
        if not tag and may_guess_tag:
            tag = self._take(self._unnamed_tag(platform + machine))
        tag += self._take([column for column in keys if column not in tag + machine])
        if not tag and settings.layout == "long":
            raise InputError("no column holds tags, but ingest.layout is long. Name it with --sensor-column.")
        self._take([column for column in self.free if self._names_train(column)])
        statuses = [column for column in statuses if column not in tag + machine]
        values = self._value_columns(
            value if settings.stated("value") else self._long_values() if tag else self.free, statuses, bool(tag)
        )
        block = Block(self.time, values, _first(tag), _first(platform), _first(machine), _first(unit), tuple(tag[1:]))
        self._refuse_numbers_as_text(block)
        return replace(block, candidates=key_candidates(self.body, self.header.names, block, own))

    def _chosen_keys(self, own: list[int], taken: list[int]) -> list[int]:
        """Those that the settings name, and InfluxDB's field, which is part of the name of every series."""
        names = self.header.names
        keys = [c for wanted in self.settings.key_columns if wanted for c in find_column(names, wanted, "key_columns")]
        keys = [column for column in own if names[column] == "_field"] + keys
        return [column for column in dict.fromkeys(keys) if column in own and column not in taken]

    def _take(self, columns: list[int]) -> list[int]:
        self.free = [column for column in self.free if column not in columns]
        return columns

    def _named(self, pattern: re.Pattern[str]) -> list[int]:
        return [column for column in self.free if is_named(pattern, self.header.names[column])]

    def _chosen(self, role: str, pattern: re.Pattern[str] | None = None) -> list[int]:
        """The columns that a setting names or, if it is unset, the first whose name fits and which holds names."""
        if wanted := self.settings.stated(role):
            found = (c for name in wanted for c in find_column(self.header.names, name, f"{role}_column"))
            return self._take([column for column in dict.fromkeys(found) if column in self.free])
        named = self._named(pattern) if pattern and wanted is None else []
        return self._take([column for column in named if self._holds_names(column)][:1])

    def _holds_names(self, column: int) -> bool:
        """A column called Turbine may as well hold a speed, or ON and OFF."""
        if self.body.share(column, WORD) > 0.3 and self.body.share(column, STATE) == 0:
            return True
        cells = self.body.filled(column)
        return is_named(_IDENTIFIER, self.header.names[column]) and all(map(str.isalnum, cells))

    def _holds_units(self, column: int, is_long: bool) -> bool:
        return self.body.share(column, NUMBER) < 0.5 and (is_long or any(map(is_unit, set(self.body.filled(column)))))

    def _named_tag(self) -> list[int]:
        has_value = self._has_value()
        for pattern in known.TAGS:
            for column in self._named(pattern):
                cells, is_vague = self.body.filled(column), pattern is known.TAGS[-1]
                # A column called id or name whose cells never repeat names the rows, not the sensors.
                names_rows = is_vague and len(set(cells)) == len(cells) > 20 and self._variety([]) > len(cells) / 2
                is_measured = self.body.share(column, NUMBER) > 0.5 and not any(map(str.isdecimal, cells))
                if names_rows or self._is_counter(column) or (is_measured and not self._tells_rows_apart(column, [])):
                    continue
                if has_value or self._tells_rows_apart(column, []):
                    return [column]
                if not is_vague and self.body.share(column, WORD) > 0.5:
                    return [column]
        return []

    def _id_tag(self) -> list[int]:
        """An id is the tag beside a plain "value", or if it changes from row to row, as that of a batch does not."""
        names, has_value = self.header.names, self._has_value()
        for column in (column for column in self.free if is_numeric_id(self.body, names[column], column)):
            cells = self.body.text[:, column]
            changes = np.mean(cells[1:] != cells[:-1])
            if changes > 0.3 or (changes and has_value and not _REMARKS.search(fold(names[column]))):
                return [] if any(self._tells_rows_apart(other, []) for other in self._worded()) else [column]
        return []

    def _has_value(self) -> bool:
        return bool(self._named(known.VALUE) or self._named(known.TYPED_VALUE) or self.settings.stated("value"))

    def _worded(self) -> list[int]:
        full = [column for column in self.free if len(self.body.filled(column)) > 0.9 * len(self.body.rows)]
        worded = [
            column for column in full if self.body.share(column, WORD) > 0.5 and not self._is_like_numbers(column)
        ]
        return [column for column in worded if not any(map(is_good_word, self.body.filled(column)))]

    def _is_like_numbers(self, column: int) -> bool:
        """Whether its words are numbers in a spelling that is not read, such as "12.5 furlongs"."""
        cells = set(self.body.filled(column))
        found = [match for match in map(_LIKE_NUMBER.fullmatch, cells) if match]
        return len(found) > max(2, 0.8 * len(cells)) and len({match[1] for match in found}) == 1

    def _refuse_numbers_as_text(self, block: Block) -> None:
        for column in (value.column for value in block.values if self.body.share(value.column, WORD) > 0.8):
            if self._is_like_numbers(column):
                label = self.header.names[column] or f"column {column + 1}"
                raise InputError(
                    f"{label!r} holds numbers in a spelling that is not understood, such as "
                    f"{self.body.filled(column)[0]!r}. Export plain numbers, or leave it out with --exclude {label!r}."
                )

    def _names_train(self, column: int) -> bool:
        """1A and 1B, as against amperes, which vary."""
        cells = set(self.body.filled(column)) if self.body.share(column, WORD) == 1 else set()
        return 0 < len({cell[:-1] for cell in cells}) <= 2 and all(re.fullmatch(r"\d+[A-Z]", cell) for cell in cells)

    def _unnamed_tag(self, keys: list[int]) -> list[int]:
        """A column of words is the tag if the rows need it to be told apart, or if the values have no other name."""
        worded = self._worded()
        numeric = [column for column in self.free if self.body.share(column, NUMBER, STATE) > 0.3]
        needed = [column for column in worded if self._tells_rows_apart(column, keys)]
        if needed or not numeric:
            return needed[:1]
        if not any(self.header.names) and numeric[0] < self.time.column < numeric[-1]:
            ids = self.body.whole_numbers(numeric[0])
            if 0 < len(set(ids)) <= len(ids) / 2:
                return numeric[:1]
        nameless = len(numeric) == 1 and not any(self.header.names)
        is_long = nameless or self.settings.layout == "long" or self._named(known.VALUE)
        for column in worded:
            cells = set(self.body.filled(column))
            if _REMARKS.search(fold(self.header.names[column])) or all(map(is_unit, cells)):
                continue
            like_tags = column == 0 or all(re.search(r"[\d._]", cell) for cell in cells)
            if is_long or (like_tags and len(numeric) == 1 and 1 < len(cells) < len(self.body.rows)):
                return [column]
        return []

    def _variety(self, columns: list[int]) -> int:
        """How many different rows there are in the time and these columns."""
        return len(set(map(tuple, self.body.text[:, [*self.time.columns, *columns]])))

    def _tells_rows_apart(self, column: int, keys: list[int]) -> bool:
        rows, with_it = len(self.body.rows), self._variety([*keys, column])
        repeats = len(set(self.body.filled(column))) <= rows / 2 or self.body.share(column, NUMBER) < 0.5
        return repeats and with_it >= 1.3 * self._variety(keys) and with_it > 0.9 * rows

    def _is_counter(self, column: int) -> bool:
        return is_counter(self.body, self.header.names, column, self.time)

    def _measures_nothing(self, column: int) -> bool:
        names = self.header.names
        is_influx_table = names[max(column - 1, 0) : column + 1] == ("result", "table")
        is_time = repeats_time(self.body, names[column], column, self.time, self.settings)
        return is_influx_table or is_time or self._is_counter(column) or is_numeric_id(self.body, names[column], column)

    def _long_values(self) -> list[int]:
        named = self._named(known.VALUE)
        named += [column for column in self._named(known.TYPED_VALUE) if column not in named]
        if named := [column for column in named if self.body.filled(column)] or named:
            return [max(named, key=lambda column: self.body.share(column, NUMBER) > 0)]
        return [
            c
            for c in self.free
            if self.body.share(c, NUMBER, STATE) > 0 or (self.body.share(c, WORD) == 0 and self.header.names[c])
        ]

    def _value_columns(self, values: list[int], statuses: list[int], is_long: bool) -> tuple[ValueColumn, ...]:
        names = self.header.names
        judged = statuses_of(names, values, statuses, is_long)
        readable = [column for column in values if self.body.share(column, NUMBER, STATE, FAILURE) > 0]
        alone = len(readable or values) == 1
        columns = []
        for column in values:
            vague = is_long or fold(names[column]) in ("", "0") or known.VALUE.fullmatch(fold(names[column]))
            name = None if alone and vague and column in (readable or values) else names[column]
            others = self._other_types(column) if is_long and len(values) == 1 else ()
            columns.append(ValueColumn(column, name, self.header.units[column] or None, judged[column], others))
        return tuple(columns)

    def _other_types(self, value: int) -> tuple[int, ...]:
        """The columns that hold a row's value when it is of another type: named so, or filled only in its place."""
        has_number = self.body.kind[:, value] == NUMBER
        in_its_place = [
            column
            for column in self.free
            if self.body.share(column, NUMBER, STATE) > 0.5 and (self.body.kind[has_number, column] == EMPTY).all()
        ]
        typed = self._named(known.TYPED_VALUE)
        return tuple(column for column in self.free if column != value and column in typed + in_its_place)
