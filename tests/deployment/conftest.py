"""These tests start Spark processes of their own, all on loopback. Most run only with `bin/test -m slow`."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.deployment.tools import ROOT


@pytest.fixture
def start(tmp_path):
    """Start a process in an empty folder and a process group of its own, which is killed after the test."""
    started = []
    (tmp_path / "empty").mkdir()

    def _start(*command, **environment):
        log = tmp_path / f"process-{len(started)}.log"
        own = {"SPARK_LOCAL_IP": "127.0.0.1", "AWS_EC2_METADATA_DISABLED": "true", **environment}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        with log.open("w") as output:
            process = subprocess.Popen(
                list(map(str, command)),
                cwd=tmp_path / "empty",
                env={**os.environ, "PATH": path, **{name: str(value) for name, value in own.items()}},
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        process.log = log
        started.append(process)
        return process

    yield _start
    for process in started:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="session")
def bare_python(tmp_path_factory):
    """An interpreter that has the libraries but not yasa-spark, as on a cluster's machines."""
    folder = tmp_path_factory.mktemp("bare")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    libraries = "\n".join(path for path in sys.path if path.endswith("site-packages"))
    # A path listed here is searched, but its own .pth files, such as the editable install's, are not followed.
    (next(folder.glob("lib/*/site-packages")) / "libraries.pth").write_text(libraries)
    python = folder / "bin/python"
    assert subprocess.run([python, "-I", "-c", "import yasa_spark"], cwd=folder, capture_output=True).returncode
    return python
