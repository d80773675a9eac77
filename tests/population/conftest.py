import pytest

from tests.population.jobs import MAP


@pytest.fixture(scope="session")
def donation_map(run):
    return run(MAP)
