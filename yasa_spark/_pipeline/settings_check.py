"""Notice settings that would mix new results with old ones made differently."""

from dataclasses import asdict
from typing import Any

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings import Settings, load_settings
from yasa_spark._core.times import format_duration, parse_duration

# These shape other commands, not the results of a run.
_IRRELEVANT = ("ingest.", "scales.max_cut_points", "scales.levels", "scales.search", "scales.max_points")


# Why a setting cannot be changed from now on, by the start of its name.
_FIXED = {
    ("window", "steps_per_window"): "all stored readings and models are cut to the old windows and steps",
    ("lake.",): "it changes what the stored readings are",
    ("detector.method", "scales.split"): "the stored models are of another kind",
}

_Changes = dict[str, tuple[Any, Any]]


def changes_from(stored: dict[str, Any], new: Settings) -> _Changes:
    """``stored`` holds the keys of the release that wrote it. A key that came later cannot have changed."""
    before, after = _flat(asdict(load_settings(**stored))), _flat(asdict(new))
    if new.lake.retention is not None:  # It changes no result, but a run without it would drop those that it kept.
        before["lake.retention"] = new.lake.retention
    names = (name for name in sorted(_flat(stored)) if not name.startswith(_IRRELEVANT))
    return {name: (before.get(name), after.get(name)) for name in names if before.get(name) != after.get(name)}


def in_words(changes: _Changes) -> str:
    return "; ".join(f"{name} was {before!r} and is now {after!r}" for name, (before, after) in changes.items())


def refuse_changed(stored: dict[str, Any], new: Settings, out: str, from_now: bool = False) -> None:
    changes = changes_from(stored, new)
    obstacles = [
        f"--from-now cannot accept that for {name}, since {why}."
        for name in changes
        for starts, why in _FIXED.items()
        if name.startswith(starts)
    ]
    if obstacles or (changes and not from_now):
        ways_on = obstacles[0] if obstacles else "Add --from-now to keep the results and use the new ones from here on."
        raise InputError(
            f"{out} was made with other settings: {in_words(changes)}. {ways_on}"
            " Add --recompute to replace all results, or else give the old settings or another output."
        )


def _flat(settings: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in (settings | {"window": format_duration(parse_duration(settings["window"]))}).items():
        flat.update(
            {f"{name}.{key}": item for key, item in value.items()} if isinstance(value, dict) else {name: value}
        )
    return flat
