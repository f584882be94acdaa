import pytest

from tests.servers import Hook, serving
from tests.support import results_without_spark, small_fleet, write_lake
from yasa_spark import Settings
from yasa_spark._studies.synthetic import demo_fleet


def pytest_collection_modifyitems(items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)


@pytest.fixture(scope="session")
def spark():
    from yasa_spark._cli.session import local_session

    session = local_session(heavy=True)
    yield session
    session.stop()


@pytest.fixture(scope="session")
def scored_store(spark, tmp_path_factory):
    """The output of a run on the demo fleet. Shared: tests may read it and add tables, but not run on it again."""
    from yasa_spark._pipeline.run import run_job
    from yasa_spark._storage.store import Store
    from yasa_spark._studies.demo import write_units

    folder = tmp_path_factory.mktemp("scored")
    demo_fleet().readings().to_parquet(folder / "lake.parquet", index=False, coerce_timestamps="us")
    store = Store(spark, str(folder / "out"))
    write_units(store, demo_fleet())
    run_job(store, [str(folder / "lake.parquet")], Settings())
    return store


@pytest.fixture(scope="session")
def expected():
    """What one run on `lake` must give."""
    return results_without_spark(small_fleet(), Settings())


@pytest.fixture(scope="session")
def lake(tmp_path_factory):
    return write_lake(small_fleet(), tmp_path_factory.mktemp("lake") / "readings.parquet")


@pytest.fixture
def hook():
    with serving(Hook()) as server:
        yield server


@pytest.fixture
def other_hook():
    with serving(Hook()) as server:
        yield server
