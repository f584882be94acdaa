import pytest


def pytest_collection_modifyitems(items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)


@pytest.fixture(scope="session")
def spark():
    from yasa_spark._cli.session import local_session

    session = local_session()
    yield session
    session.stop()
