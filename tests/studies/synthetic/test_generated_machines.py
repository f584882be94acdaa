from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from yasa_spark._core.errors import InputError
from yasa_spark._studies.synthetic import FAULT_KINDS, Recipe, demo_fleet, generate_fleet, generate_machine

PLAIN = Recipe(regimes=1, stops_per_month=0, daily_cycle=0, faulty_sensors=False)
BEARING = "TT-102 bearing temperature"


def during(machine, event):
    return (machine.times >= event.start) & (machine.times < event.end)


def test_a_seed_fixes_the_fleet_and_its_machines_differ():
    first, again, other = (generate_fleet(2, seed=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.readings(), again.readings())
    assert not np.array_equal(first.machines[0].values[BEARING], other.machines[0].values[BEARING])
    assert not np.array_equal(first.machines[0].values[BEARING], first.machines[1].values[BEARING])


@pytest.mark.parametrize("kind", FAULT_KINDS)
def test_a_fault_changes_only_the_readings_that_the_truth_names(kind):
    healthy, faulty = generate_machine(PLAIN), generate_machine(replace(PLAIN, faults=(kind,)))
    (fault,) = faulty.faults
    changed = {name: values != healthy.values[name] for name, values in faulty.values.items()}
    assert {name for name, where in changed.items() if where.any()} == set(fault.sensors)
    assert not any(where[~during(faulty, fault)].any() for where in changed.values())


@pytest.mark.parametrize("seed", range(5))
def test_faults_come_after_every_regime_and_never_in_a_stop(seed):
    machine = generate_machine(Recipe(days=90, stops_per_month=10, faults=FAULT_KINDS), seed)
    assert {stretch.regime for stretch in machine.regimes if stretch.end <= machine.settled} == {0, 1, 2}
    assert min(fault.start for fault in machine.faults) >= machine.settled
    speed = machine.values["ST-100 shaft speed"]
    assert all(speed[during(machine, fault)].min() > 8000 for fault in machine.faults)
    assert all(np.median(speed[during(machine, stop)]) < 1 for stop in machine.stops)


@pytest.mark.parametrize(("cadence", "lag"), [("5min", 1), ("30s", 10)])
def test_noise_has_the_stated_size_and_memory_at_any_cadence(cadence, lag):
    machine = generate_machine(replace(PLAIN, cadence=cadence))
    values = machine.values[BEARING]
    assert values.std() == pytest.approx(machine.sensors[2].noise, rel=0.1)
    assert 0.37 < np.corrcoef(values[lag:], values[:-lag])[0, 1] < 0.83


def test_the_faulty_sensor_freezes_drops_out_and_overflows():
    machine = generate_machine()
    seen = {fault.kind: machine.values[fault.sensors[0]][during(machine, fault)] for fault in machine.sensor_faults}
    assert np.ptp(seen["frozen"]) == 0
    assert (seen["absurd"] == 1e42).all()
    assert len(machine.readings()) == 8 * len(machine.times) - len(seen["drop_out"])


def test_the_demo_has_every_kind_of_sensor_one_healthy_machine_and_one_open_fault():
    troubled, healthy, failing, repaired = demo_fleet().machines
    kinds = {"speed", "homogeneous", "noisy", "multi_modal", "faulty"}
    kinds |= {"sibling", "weather", "counter", "totaliser", "angle"}
    assert {sensor.kind for sensor in troubled.sensors} == kinds
    assert not healthy.faults
    assert failing.faults[-1].end > failing.times[-1]
    assert [(fault.kind, fault.end < repaired.times[-1]) for fault in repaired.faults] == [("wear", True)]


def test_heat_and_vibration_are_planted_on_their_harmful_side():
    recipe, sides = Recipe(sensors=4, days=16, faults=("level_shift",)), {}
    for seed in range(30):
        faulty, sound = (generate_machine(replace(recipe, fault_size=size), seed) for size in (6, 0))
        (name,) = faulty.faults[0].sensors
        sides.setdefault(name.split()[-1], set()).add(np.sign((faulty.values[name] - sound.values[name]).sum()))
    assert sides == {"temperature": {1}, "vibration": {1}, "pressure": {-1, 1}}


def test_faults_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="no room"):
        generate_machine(Recipe(days=15, faults=("drift",)))
