import subprocess
import sys

import pytest

from yasa_spark._cli.main import main, run_command
from yasa_spark._cli.toolchain import delta_jars, require_java
from yasa_spark._core.errors import InputError
from yasa_spark._core.failures import explain


def test_help_imports_neither_numpy_nor_spark():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "yasa_spark", "--help"], capture_output=True, text=True
    )
    assert done.returncode == 0 and "demo" in done.stdout
    assert not {"numpy", "pyspark", "pyarrow"} & {line.split()[-1] for line in done.stderr.splitlines()}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere/lake"], "input nowhere/lake does not exist"),
        ([".", "--window", "wide"], "'wide' is not a duration"),
        ([".", "--until", "yesterday"], "--until: 'yesterday' is not a time"),
        ([".", "--config", "none.toml"], "settings file none.toml cannot be read"),
        ([".", "--periods", "none.csv"], "periods file none.csv cannot be read"),
    ],
)
def test_bad_arguments_get_one_line_and_exit_code_2(arguments, message, capsys, tmp_path):
    assert run_command(["run", *arguments, "--out", tmp_path / "out"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_main_returns_on_success_and_exits_on_failure(monkeypatch):
    monkeypatch.setattr("yasa_spark._cli.commands.status.run", lambda args: 0)
    assert main(["status", "--out", "x"]) is None
    with pytest.raises(SystemExit, match="2"):
        main(["compact", "--out", "x", "--keep", "long"])


def test_the_exit_code_is_left_in_a_file_and_is_the_same_with_a_stack_trace(tmp_path, capsys):
    command = ["compact", "--out", "x", "--keep", "long", "--exit-file"]
    assert run_command([*command, tmp_path / "code", "--verbose"]) == 2
    assert (tmp_path / "code").read_text() == "2\n" and "Traceback" in capsys.readouterr().err
    assert run_command([*command, tmp_path / "no/code"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "no/code cannot be written" in line


def test_a_missing_java_or_jar_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    monkeypatch.setenv("YASA_JARS", str(tmp_path))
    with pytest.raises(InputError, match="Install OpenJDK 17"):
        require_java()
    with pytest.raises(InputError, match="no delta-spark jar"):
        delta_jars()
    (tmp_path / "delta-spark_2.13.jar").touch()
    assert delta_jars() == [str(tmp_path / "delta-spark_2.13.jar")]


def test_a_jvm_failure_is_boiled_down_to_its_cause():
    trace = "An error occurred.\n: org.apache.spark.SparkException: Job aborted\n\tat a.b\n"
    trace += "Caused by: java.io.IOException: No space left on device\n\tat c.d"
    assert str(explain(RuntimeError(trace))).startswith("IOException: No space left on device. Free some disk space")


def test_a_named_cause_comes_before_the_guess_that_a_dead_worker_lacked_memory():
    trace = "Python worker exited unexpectedly (crashed)\nModuleNotFoundError: No module named 'scipy'"
    assert "Install yasa-spark and its dependencies" in str(explain(RuntimeError(trace)))


def test_our_own_error_from_a_worker_keeps_its_message_and_exit_code():
    failure = explain(RuntimeError("Traceback:\n  File x\nyasa_spark._core.errors.BusyError: try later."))
    assert (str(failure), failure.exit_code) == ("try later.", 75)
