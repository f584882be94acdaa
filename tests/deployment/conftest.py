"""These tests start Spark processes of their own, all on loopback."""

import os
import shutil
import signal
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.deployment.tools import ROOT, free_port, submit, wait_for_log
from yasa_spark._cli.session import _DELTA

DELTA = [f"{name}={value}" for name, value in _DELTA.items()]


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


@pytest.fixture
def installed(start, bare_python, tmp_path):
    """Install a package into a folder of its own, and give a function that starts its `yasa`."""

    def install(package):
        target = tmp_path / "installed"
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", target, package], check=True)
        return lambda *arguments: start(bare_python, target / "bin/yasa", *arguments, PYTHONPATH=target)

    return install


@pytest.fixture
def standalone(start, wheel, bare_python, tmp_path):
    """Start a cluster with so many workers. Gives the command that submits `yasa run` to it, and the workers."""

    def started(count):
        port = free_port()
        url, loopback = f"spark://127.0.0.1:{port}", ("--host", "127.0.0.1", "--webui-port", "0")
        daemon = {"SPARK_DAEMON_MEMORY": "512m", "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false"}
        daemon["PYTHONPATH"] = ""
        master = start("spark-class", "org.apache.spark.deploy.master.Master", *loopback, "--port", port, **daemon)
        wait_for_log("I have been elected leader", master)
        worker = ("spark-class", "org.apache.spark.deploy.worker.Worker", url, *loopback, "-c", 1, "-m", "2g")
        workers = [start(*worker, "--work-dir", tmp_path / f"work-{number}", **daemon) for number in range(count)]
        for process in workers:
            wait_for_log("Successfully registered", process)
        # Executors put no .whl file on their path, so the wheel travels under that name.
        code, job = shutil.copy(wheel, tmp_path / "yasa_spark.zip"), shutil.copy(ROOT / "jobs/run.py", tmp_path)
        # --packages adds its jars to these files. This one ends any Python process that searches it.
        with zipfile.ZipFile(jar := tmp_path / "connector.jar", "w") as archive:
            archive.writestr("scipy.py", "raise SystemExit('A jar is on the path of Python.')")
        options = ("--master", url, "--py-files", f"{code},{jar}")
        return [*submit(f"spark.pyspark.python={bare_python}"), *options, job], workers

    return started


@pytest.fixture
def connect_server(start, tmp_path):
    """Start a Spark Connect server with some more settings, and give its address."""

    def started(*more):
        port = free_port()
        bind = ("spark.connect.grpc.binding.address=127.0.0.1", f"spark.connect.grpc.binding.port={port}")
        server_class = ("--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal")
        settings = (*bind, *DELTA, f"spark.sql.warehouse.dir={tmp_path}/warehouse", "spark.driver.memory=2g", *more)
        server = start(*submit(*settings), "--master", "local[2]", *server_class, PYSPARK_PYTHON=sys.executable)
        wait_for_log("Spark Connect server started", server)
        return f"sc://127.0.0.1:{port}"

    return started


@pytest.fixture
def remote(connect_server):
    return connect_server()
