import json

import pandas as pd
import pytest
from deltalake import DeltaTable

from yasa_spark._cli.main import run_command
from yasa_spark._core.times import format_time
from yasa_spark._studies.synthetic import Recipe, generate_machine

MACHINE = generate_machine(
    Recipe(sensors=4, days=16, settling_days=8, faults=("level_shift",), fault_size=30, faulty_sensors=False),
    name="o'clock",
)


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    path = tmp_path_factory.mktemp("studies") / "lake.parquet"
    MACHINE.readings().to_parquet(path, index=False)
    return path


def read(folder, name):
    return DeltaTable(folder / name).to_pandas(engine="datafusion")


def write_faults(path, machine, start, end):
    path.write_text(
        f"platform,machine,start_ts,end_ts,kind\nP-01,{machine},{format_time(start)},{format_time(end)},fault"
    )
    return path


def test_compare_writes_trials_tests_and_box_plots(spark, lake, tmp_path, capsys):
    assert run_command(["compare", lake, "--out", tmp_path, "--sensors", 3]) == 0
    assert read(tmp_path, "segmenter_trials").groupby("sensor").size().tolist() == [5, 5, 5]
    assert read(tmp_path, "detector_trials").groupby("sensor").size().tolist() == [4, 4, 4]
    tests = read(tmp_path, "comparisons").query("profile == 'all'")
    assert tests.groupby("measure").size().to_dict() == {"cpu_seconds": 10, "kappa": 6, "relative_rmse": 10}
    assert capsys.readouterr().out.split()[-1] == str(tmp_path / "compare" / "index.html")
    assert (tmp_path / "compare" / "index.html").read_text("utf-8").count('class="plotly-graph-div"') == 3


@pytest.mark.slow
def test_a_run_is_tuned_carried_on_and_evaluated(spark, lake, tmp_path, capsys):
    out, config = tmp_path / "out", tmp_path / "yasa.toml"
    config.write_text('[detector]\nmethod = "plain_svm"\nnu = 0.5\n')
    run = ["run", lake, "--out", out, "--config", config]
    assert run_command([*run, "--until", "2025-01-14"]) == 0
    for _ in range(2):
        assert run_command(["tune", "--out", out, "--budget", 6]) == 0
    tunings = read(out, "tunings").set_index("sensor")
    since = pd.Timestamp("2025-01-14", tz="UTC")
    assert tunings.index.is_unique and set(tunings.valid_from) == {since} and tunings.is_changed.any()

    assert run_command(run) == 0
    models = read(out, "models")
    later = models[models.valid_from >= since]
    assert set(models.drop(later.index).nu) == {0.5}
    assert len(later) and later.nu.tolist() == tunings.nu[later.sensor].tolist()

    (fault,) = MACHINE.faults
    faults = write_faults(tmp_path / "faults.csv", MACHINE.name, fault.start, fault.end)
    capsys.readouterr()
    assert run_command(["evaluate", "--out", out, "--periods", faults, "--json"]) == 0
    result, flags = json.loads(capsys.readouterr().out), read(out, "flags")
    # The untuned boundary flags much, but on a young machine. The tuned one leaves only the fault.
    assert read(out, "alarms").ending.tolist() == ["recovered"] and result["faults"][0]["outcome"] == "caught"
    assert (result["all"]["caught"], result["all"]["false_alarms"]) == (1, 0)
    scored_days = flags[flags.status == "scored"].start_ts.nunique() / 24
    assert result["all"]["healthy_days"] == pytest.approx(scored_days - 0.5, abs=0.5)

    assert run_command(["evaluate", "--out", out, "--periods", write_faults(faults, "other", 0, 10**6)]) == 2
    assert "name no machine" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["tune", "--budget", "2"], "--budget must be at least 6"),
        (["tune", "--until", "soon"], "is not a time"),
        (["compare", "lake", "--sensors", "0"], "--sensors must be between"),
        (["evaluate", "--periods", "nowhere.csv"], "cannot be read"),
    ],
)
def test_a_bad_flag_is_refused_before_spark_starts(arguments, message, tmp_path, capsys):
    assert run_command([*arguments, "--out", tmp_path]) == 2
    assert message in capsys.readouterr().err
