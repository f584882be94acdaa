"""Each sensor's facts through time, and how a tag map changes them."""

from collections.abc import Mapping
from typing import NamedTuple

from yasa_spark._core.tags import NO_FACTS, TagFacts
from yasa_spark._detector.roles import role_of, zero_of
from yasa_spark._ingest.lists.tag_map import Tag, TagMap, facts_from

SensorKey = tuple[str, str, str]


class TagVersion(NamedTuple):
    """A row of the table tag_history. A sensor's first one has the time of its first readings, or None."""

    valid_from: int | None
    facts: TagFacts = NO_FACTS
    renamed_from: tuple[str, ...] = ()
    is_mapped: bool = False


# Each sensor's versions, oldest first.
TagHistory = dict[SensorKey, list[TagVersion]]


def present_version(key: SensorKey, tag_map: TagMap | None, ingested: TagFacts, last: TagVersion) -> TagVersion:
    """What holds now, given what the sensors table has ``ingested`` and the ``last`` version.

    A run without a map keeps what an earlier one's map said, so that a forgotten flag takes no limit away. A sensor
    that the map lacks keeps only its ingested unit, weight, context mark and trend limit, as it always has.
    """
    if tag_map is None:
        return last if last.is_mapped else last._replace(facts=ingested)
    if not (rows := tag_map.rows_about(*key)):
        facts = TagFacts(ingested.unit, ingested.weight, ingested.is_context, ingested.limit_value)
    elif (facts := facts_from(rows, key[2])).unit is None and ingested.unit:
        facts = facts._replace(unit=ingested.unit)
    sources = tuple(sorted(row.tag for row in rows if row.renames))
    return TagVersion(last.valid_from, facts, sources, facts != ingested)


def amended(sensor: str, versions: list[TagVersion], new: TagVersion, since: int | None) -> list[TagVersion]:
    """With the ``new`` version in force ``since`` a time, or else for the whole history.

    A change that only words the results, such as most units, takes the last version's place.
    """
    first, last = versions[0], versions[-1]
    if meaning_of(sensor, new.facts) == meaning_of(sensor, last.facts) and (since is None or new.facts == last.facts):
        return [*versions[:-1], new._replace(valid_from=last.valid_from)]
    if since is None or (first.valid_from is not None and since <= first.valid_from):
        return [new._replace(valid_from=first.valid_from)]
    earlier = [first, *(each for each in versions[1:] if each.valid_from is not None and each.valid_from < since)]
    return [*earlier, new._replace(valid_from=since)]


def meaning_of(sensor: str, facts: TagFacts) -> TagFacts:
    """The facts that change how the sensor is judged. A unit counts only by the role or the zero that it gives."""
    if facts == NO_FACTS:
        return facts
    told, plain = ((role_of(sensor, unit).name, zero_of(unit)) for unit in (facts.unit, None))
    return facts._replace(
        unit=None if told == plain else repr(told),
        weight=None if facts.weight == 1 else facts.weight,
        is_context=facts.is_cause or None,
        limit_value=None,
        kind=None if facts.is_cause else facts.kind,
    )


def first_renamed(history: Mapping[SensorKey, list[TagVersion]], tag_map: TagMap) -> tuple[str, str] | None:
    """A sensor whose readings this map gives another name than they have had, and that name."""
    for (platform, machine, sensor), versions in history.items():
        for tag in versions[-1].renamed_from or ([sensor] if tag_map.renaming else ()):
            row = tag_map.row_of(platform, machine, tag)
            if (name := row.sensor if row and row.sensor else tag) != sensor:
                return sensor, name
    return None


def recorded_renames(history: TagHistory) -> TagMap:
    """A map that gives the tags the names that they have had so far."""
    return TagMap(Tag(tag, *key) for key, versions in history.items() for tag in versions[-1].renamed_from)
