"""Generate several machines."""

from dataclasses import dataclass, replace

import pandas as pd

from yasa_spark._studies.synthetic.machine import GeneratedMachine, generate_machine
from yasa_spark._studies.synthetic.recipe import Recipe

_TRAINS = ("compressor-A", "compressor-B", "compressor-C", "compressor-D")


@dataclass(frozen=True)
class Fleet:
    machines: tuple[GeneratedMachine, ...]

    def readings(self) -> pd.DataFrame:
        """The long frame (platform, machine, sensor, ts, value) of every machine."""
        return pd.concat([machine.readings() for machine in self.machines], ignore_index=True)

    def units(self) -> list[dict[str, str]]:
        """A row for each sensor, with its platform, machine, sensor and unit."""
        return [
            {"platform": machine.platform, "machine": machine.name, "sensor": sensor.name, "unit": sensor.unit}
            for machine in self.machines
            for sensor in machine.sensors
        ]

    def faults(self) -> pd.DataFrame:
        """The planted machine faults: platform, machine, kind, sensors, start_ts and end_ts."""
        rows = [
            (machine.platform, machine.name, fault.kind, list(fault.sensors), fault.start, fault.end)
            for machine in self.machines
            for fault in machine.faults
        ]
        frame = pd.DataFrame(rows, columns=["platform", "machine", "kind", "sensors", "start_ts", "end_ts"])
        for column in ("start_ts", "end_ts"):
            frame[column] = pd.to_datetime(frame[column], unit="us", utc=True)
        return frame


def generate_fleet(machines: int, recipe: Recipe | None = None, seed: int = 0) -> Fleet:
    """Different machines from one recipe, four to a platform."""
    return Fleet(
        tuple(
            generate_machine(recipe, seed, f"P-{number // len(_TRAINS) + 1:02}", _TRAINS[number % len(_TRAINS)])
            for number in range(machines)
        )
    )


def demo_fleet(seed: int = 0) -> Fleet:
    """Four continuous machines of 14 sensors over six weeks.

    One has brief faults, one is healthy, one ends in the middle of a drift, and one wears and is repaired.
    """
    healthy = Recipe(sensors=14, continuous=True, fault_size=10.0)
    troubled = replace(healthy, faults=("level_shift", "oscillation", "spike"))
    failing = replace(healthy, faults=("siblings", "more_noise", "drift"), ends_in_fault=True)
    return Fleet(
        (
            generate_machine(troubled, seed, "P-01", "compressor-A"),
            generate_machine(healthy, seed, "P-01", "compressor-B"),
            generate_machine(failing, seed, "P-02", "compressor-A"),
            generate_machine(replace(healthy, faults=("wear",)), seed, "P-02", "compressor-B"),
        )
    )
