"""Run the notebooks and the examples of the Python page in the shared Spark session."""

import json
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def parameters(scored_store, tmp_path_factory):
    lake = str(tmp_path_factory.mktemp("notebooks") / "lake")
    readings = scored_store.spark.read.parquet(str(Path(scored_store.location).parent / "lake.parquet"))
    readings.write.format("delta").save(lake)
    return {"OUT": scored_store.location, "READINGS": lake}


@pytest.fixture
def run_notebook(parameters, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "notebooks")

    def run(name):
        names = {}
        for cell in json.loads((ROOT / "notebooks" / f"{name}.ipynb").read_text("utf-8"))["cells"]:
            if cell["cell_type"] == "code":
                assert cell["outputs"] == []
                exec(compile("".join(cell["source"]), f"{name} {cell['id']}", "exec"), names)
                if "parameters" in cell["metadata"].get("tags", ()):
                    names.update(parameters)
        return names

    return run


def test_the_tour_finds_regimes_and_alarms(run_notebook):
    names = run_notebook("1-first-tour")
    assert 10 < len(names["segments"]) < 100
    assert not names["alarms"].isEmpty()


def test_the_investigation_draws_the_flags_of_a_damage(run_notebook):
    names = run_notebook("2-investigate-an-alarm")
    assert len(names["figure"].data[-1].x) > 0
    assert names["alarm"]["category"] == "damage" and names["alarm"]["alarm_id"] in names["answer"]


@pytest.mark.slow
def test_the_comparison_tries_each_method_and_separates_the_bursts(run_notebook):
    names = run_notebook("3-methods-and-time-scales")
    assert all(trial["rmse"] < names["values"].std() for trial in names["trials"].values())
    assert names["shares"]["yasa_svm"].mean() != names["shares"]["plain_svm"].mean()
    assert len(names["decomposition"].components) > 1


def test_the_python_page_prints_what_its_comments_say(spark, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL))
    exec(code, {"spark": spark})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)
