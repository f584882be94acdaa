"""Remember what was ingested, to tell an unchanged file from a corrected one."""

import dataclasses
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.times import DAY
from yasa_spark._ingest.lists.tag_map import Tag
from yasa_spark._ingest.rows.naming import Rules
from yasa_spark._ingest.spark.sources import Source
from yasa_spark._ingest.survey.outlook import Outlook
from yasa_spark._ingest.tables import FILES, READINGS
from yasa_spark._storage.store import Store

# Raised when a file that was read before may now give other readings.
READER_VERSION = 3


@dataclass(frozen=True)
class Entry:
    """A row of the manifest."""

    file: str
    version: str
    settings: str
    platform: str | None
    machine: str | None
    first: int
    last: int
    sequence: int
    reader: int | None


@dataclass(frozen=True)
class Manifest:
    """The entries of the files at hand, oldest first."""

    entries: dict[str, list[Entry]]
    rules: Rules

    @classmethod
    def read(cls, store: Store, sources: Sequence[Source], rules: Rules) -> "Manifest":
        entries: dict[str, list[Entry]] = {}
        if store.exists(FILES) and store.exists(READINGS):
            files = store.spark.createDataFrame(pa.table({"file": [source.file for source in sources]}))
            rows = store.read(FILES).join(files.hint("broadcast"), "file", "left_semi").toArrow().sort_by("sequence")
            for row in rows.select(FILES.names).to_pylist():
                entries.setdefault(row["file"], []).append(Entry(**row))
        return cls(entries, rules)

    def earlier(self, source: Source) -> Entry | None:
        """The last time that the file was read for the same machine. Naming another machine makes a second copy."""
        place = (self.rules.settings.platform, self.rules.settings.machine)
        for entry in reversed(self.entries.get(source.file, [])):
            if all(a == b or None in (a, b) for a, b in zip((entry.platform, entry.machine), place, strict=True)):
                return entry
        return None

    def copied(self) -> set[str]:
        """The files that were ingested for more than one machine."""
        places = {
            file: {(e.platform, e.machine) for e in entries} - {(None, None)} for file, entries in self.entries.items()
        }
        return {file for file, named in places.items() if len(named) > 1}

    def unread(self, sources: Sequence[Source]) -> list[Source]:
        """Those that are new or changed, or for which there are new settings. To give none at all changes nothing."""
        digest = self._digest() if self.rules.settings != IngestSettings() else None
        return [
            source
            for source in sources
            if not (
                (entry := self.earlier(source)) and entry.version == source.version and digest in (None, entry.settings)
            )
        ]

    def outdated(self, sources: Sequence[Source]) -> dict[str, Entry]:
        """The files that an earlier reader read with these same settings. Others are not known, and so not repeated."""
        entries, digest = filter(None, map(self.earlier, sources)), self._digest()
        return {entry.file: entry for entry in entries if entry.reader != READER_VERSION and entry.settings == digest}

    def holds_all_it_gave(self, source: Source, span: tuple[int, int]) -> bool:
        """Whether every ingest of this name read this content, as against an export that grows or rolls.

        A copy has a new time, and is known by its size and by times that lie within the earlier ones or cover them.
        """
        return all(
            entry.version == source.version
            or (
                entry.version.startswith(f"{source.size} bytes")
                and (entry.first - span[0]) * (entry.last - span[1]) <= 0
            )
            for entry in self.entries[source.file]
        )

    def write(self, store: Store, sources: Sequence[Source], outlook: Outlook) -> None:
        settings, digest, spans = self.rules.settings, self._digest(), file_spans(outlook)
        sequence = 1 + max((entry.sequence for entries in self.entries.values() for entry in entries), default=0)
        entries = [
            Entry(
                source.file,
                source.version,
                digest,
                settings.platform,
                settings.machine,
                *spans.get(source.file, (0, 0)),
                sequence,
                READER_VERSION,
            )
            for source in sources
        ]
        rows = pa.Table.from_pylist([dataclasses.asdict(entry) for entry in entries], FILES.arrow)
        store.append(FILES, store.spark.createDataFrame(rows).coalesce(1))

    def _digest(self) -> str:
        """Only what is set counts, so that a release with one more setting does not read everything again."""
        given = {name: value for name, value in vars(self.rules.settings).items() if value not in (None, ())}
        given["tag_map"] = sorted(map(_spelled, self.rules.tags.rows))
        return hashlib.sha256(repr((sorted(given.items()), self.rules.bad_status)).encode()).hexdigest()[:32]


def _spelled(tag: Tag, first_columns: int = 6) -> str:
    """Without the empty cells at its end, so that a row reads as it did in the releases that had fewer columns."""
    cells = [*tag[:4], tag.facts.unit or "", *tag.facts[1:]]
    while len(cells) > first_columns and cells[-1] is None:
        cells.pop()
    return repr(tuple(cells))


def file_spans(outlook: Outlook) -> dict[str, tuple[int, int]]:
    """For each file, bounds on its instants. No zone is a day away from UTC."""
    spans: dict[str, tuple[int, int]] = {}
    for origin, plan in outlook.plans.items():
        first, last = outlook.evidence[origin].spans[plan.order]
        low, high = spans.get(origin.file, (first, last))
        spans[origin.file] = min(low, first - DAY), max(high, last + DAY)
    return spans
