"""Word the warnings for names in settings and periods that match nothing in the readings."""

import dataclasses
import difflib
import heapq
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from typing import Any

from yasa_spark._core.periods import MachineKey
from yasa_spark._core.settings import Settings

_MOST_MACHINES, _MOST_COMPARED = 5, 200


def sensor_entries(settings: Settings) -> list[tuple[str, Any]]:
    """Each entry that names a sensor, such as a weight or a running condition, with the name of its setting."""
    return [
        (f"{name}.{key}", entry)
        for name, section in vars(settings).items()
        if dataclasses.is_dataclass(section)
        for key, entries in vars(section).items()
        if isinstance(entries, tuple)
        for entry in entries
        if hasattr(entry, "sensor")
    ]


def unmatched_entries(settings: Settings, sensors: Collection[tuple[str, str, str]]) -> Iterator[str]:
    """A sentence for each entry that applies to none of the ``sensors``."""
    for setting, entry in sensor_entries(settings):
        fitting = list(sensors)
        for place, part in enumerate(("platform", "machine", "sensor")):
            wanted, names = getattr(entry, part), {key[place] for key in fitting}
            if wanted is not None and wanted not in names:
                where = " there" if len(fitting) < len(sensors) else ""
                yield (
                    f"{setting} names the {part} {wanted!r}, which has no readings{where}, and so has no effect."
                    + nearest(wanted, names)
                )
                break
            fitting = [key for key in fitting if wanted in (None, key[place])]


def unmatched_machines(named: Iterable[MachineKey], machines: Collection[MachineKey]) -> Iterator[str]:
    """A sentence for each of the first machines of a periods file that are not among ``machines``."""
    stray = sorted(set(named) - set(machines))
    for machine in map("/".join, stray[:_MOST_MACHINES]):
        yield f"the periods name {machine!r}, a machine with no readings." + nearest(machine, map("/".join, machines))
    if rest := stray[_MOST_MACHINES:]:
        yield f"the periods also name these machines with no readings: {', '.join(map('/'.join, rest))}"


def nearest(name: str, names: Iterable[str]) -> str:
    """A sentence to append that gives the most similar name, case apart."""
    folded = {other.casefold(): other for other in sorted(names)}
    # Comparing in earnest is slow, so only the names that share most pairs of letters take part.
    pairs = set(pairwise(name.casefold()))
    likely = heapq.nlargest(_MOST_COMPARED, folded, key=lambda other: len(pairs.intersection(pairwise(other))))
    closest = difflib.get_close_matches(name.casefold(), likely, n=1, cutoff=0)
    return f" The nearest is {folded[closest[0]]!r}." if closest else ""
