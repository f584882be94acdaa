"""Plant faults of the machine and of its instruments."""

from collections.abc import Sequence

import numpy as np

from yasa_spark._core.errors import InputError
from yasa_spark._detector.roles import Side, role_of
from yasa_spark._studies.synthetic.recipe import Recipe
from yasa_spark._studies.synthetic.truth import Fault, Sensor

ABSURD = 1e42
_OF_A_BEARING = ("bearing temperature", "radial vibration")


def place_faults(recipe: Recipe, rng: np.random.Generator) -> list[slice]:
    """The readings that each fault covers. Each lies in its own equal share of the time after settling."""
    spans = []
    room = (recipe.length - recipe.settled) // max(1, len(recipe.faults))
    for number, kind in enumerate(recipe.faults):
        hours = {"spike": 1 / 12, "drift": 4 * recipe.fault_hours, "wear": 24 * recipe.fault_hours}.get(
            kind, recipe.fault_hours
        )
        length = recipe.readings_in(hours)
        if length > room:
            raise InputError(f"days: {recipe.days} leaves no room for a {kind}. Add days or plant fewer faults.")
        start = recipe.settled + number * room + int(rng.uniform(0.3, 0.7) * (room - length))
        if recipe.ends_in_fault and number == len(recipe.faults) - 1:
            start = recipe.length - length
        spans.append(slice(start, start + length))
    return spans


def place_overhauls(
    sensors: Sequence[Sensor], recipe: Recipe, busy: Sequence[slice], rng: np.random.Generator
) -> list[Fault]:
    """Each starts in the middle of one of the longest stretches without a fault, and lasts to the end."""
    edges = np.array([recipe.settled, *(edge for span in busy for edge in (span.start, span.stop)), recipe.length])
    free = sorted(edges.reshape(-1, 2).tolist(), key=lambda span: span[0] - span[1])[: recipe.overhauls]
    end = recipe.time_of(recipe.length)
    return [
        Fault("overhaul", choose_sensors("overhaul", sensors, rng), recipe.time_of(sum(span) // 2), end)
        for span in free
    ]


def choose_sensors(kind: str, sensors: Sequence[Sensor], rng: np.random.Generator) -> tuple[str, ...]:
    """The sound analogue sensors that show a fault."""
    if kind == "siblings":
        return tuple(sensor.name for sensor in sensors if sensor.kind == "sibling")
    if kind == "wear":
        return tuple(sensor.name for sensor in sensors if sensor.name.endswith(_OF_A_BEARING))[: len(_OF_A_BEARING)]
    names = [sensor.name for sensor in sensors if sensor.kind in ("homogeneous", "noisy", "multi_modal")]
    count = min(len(names), max(4, len(names) // 3)) if kind == "several_sensors" else 1
    return tuple(names[index] for index in sorted(rng.choice(len(names), count, replace=False)))


def disturb(kind: str, noise: np.ndarray, sensor: Sensor, recipe: Recipe, rng: np.random.Generator) -> np.ndarray:
    """What takes the place of a sensor's ``noise`` while a fault lasts."""
    size = recipe.fault_size
    if kind == "more_noise":
        return noise * (1 + size / 2)
    if kind == "less_noise":
        return noise / (1 + size)
    period = max(4, recipe.readings_in(rng.uniform(0.4, 0.9)))
    shapes: dict[str, float | np.ndarray] = {
        "level_shift": 1.0,
        "drift": np.linspace(0, 2, len(noise)),
        "spike": 3.0,
        "oscillation": np.sin(2 * np.pi * np.arange(len(noise)) / period),
        "several_sensors": 1 / 3,
        "siblings": 3.0,
        "wear": 6 * np.linspace(0, 1, len(noise)) ** 2,
    }
    rises = sensor.kind in ("noisy", "sibling") or role_of(sensor.name, sensor.unit).harmful() == Side.HIGH
    direction = 1 if rises else rng.choice((-1, 1))
    return noise + direction * size * sensor.noise * shapes[kind]


def break_instrument(name: str, values: np.ndarray, recipe: Recipe, rng: np.random.Generator) -> list[Fault]:
    """Freeze, blank and overflow ``values`` in place, each about once a month."""
    faults = []
    count = 3 * max(1, round(recipe.days / 30))
    room = len(values) // count
    for number in range(count if room > 1 else 0):
        kind, hours = (("absurd", 0.5), ("drop_out", 8), ("frozen", 14))[number % 3]
        length = min(recipe.readings_in(hours * rng.uniform(0.6, 1.4)), room // 2)
        start = number * room + int(rng.uniform(0.2, 0.8) * (room - length))
        values[start : start + length] = {"absurd": ABSURD, "drop_out": np.nan, "frozen": values[start]}[kind]
        faults.append(Fault(kind, (name,), recipe.time_of(start), recipe.time_of(start + length)))
    return faults
