"""Word the warnings for the rows of a tag map that are about no sensor."""

from collections.abc import Collection, Iterator

from yasa_spark._core.unmatched import nearest
from yasa_spark._ingest.lists.tag_map import Tag, TagMap
from yasa_spark._pipeline.tags.history import SensorKey

_MOST_NAMED = 5


def unmatched_rows(tag_map: TagMap, sensors: Collection[SensorKey]) -> Iterator[str]:
    """A row that a narrower one overrules everywhere is about a sensor all the same."""
    matched = {row[:3] for key in sensors for row in (*tag_map.rows_about(*key), *tag_map.rows_naming(*key))}
    stray = [row for row in tag_map.rows if row[:3] not in matched] if sensors else []
    for row in stray[:_MOST_NAMED]:
        yield _why(row, sensors)
    if len(stray) > _MOST_NAMED:
        yield f"{len(stray) - _MOST_NAMED:,} more rows of the tag map match no sensor that has readings."


def _why(row: Tag, sensors: Collection[SensorKey]) -> str:
    for place, part in enumerate(("platform", "machine")):
        wanted, names = getattr(row, part), {key[place] for key in sensors}
        if wanted and wanted not in names:
            return _sentence(row, f"names the {part} {wanted!r}, which has no readings") + nearest(wanted, names)
        sensors = [key for key in sensors if wanted in ("", key[place])]
    where = " there" if row.platform or row.machine else ""
    return _sentence(row, f"has the tag {row.tag!r}, which matches no sensor{where}") + nearest(
        row.tag, {key[2] for key in sensors}
    )


def _sentence(row: Tag, cause: str) -> str:
    return f"{f'row {row.row}' if row.row else 'a row'} of the tag map {cause}, and so has no effect."
