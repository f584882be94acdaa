"""Notice settings that would mix new results with old ones made differently."""

from dataclasses import asdict, replace
from typing import Any

from yasa_spark._errors import InputError
from yasa_spark._settings import Settings
from yasa_spark._times import format_duration, parse_duration

# These shape other commands, not the results of a run.
_IRRELEVANT = ("ingest.", "scales.max_cut_points", "scales.levels", "scales.search", "scales.max_points")


def refuse_changed(old: Settings, new: Settings, out: str) -> None:
    before, after = _flat(old), _flat(new)
    changes = [
        f"{name} was {before.get(name)!r} and is now {after.get(name)!r}"
        for name in sorted({*before, *after})
        if before.get(name) != after.get(name) and not name.startswith(_IRRELEVANT)
    ]
    if changes:
        raise InputError(
            f"{out} was made with other settings: {'; '.join(changes)}."
            " Give the old settings, add --recompute to replace all results, or choose another output."
        )


def _flat(settings: Settings) -> dict[str, Any]:
    flat = {}
    for name, value in asdict(replace(settings, window=format_duration(parse_duration(settings.window)))).items():
        flat.update(
            {f"{name}.{key}": item for key, item in value.items()} if isinstance(value, dict) else {name: value}
        )
    return flat
