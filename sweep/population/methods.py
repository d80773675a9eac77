"""Which method a table [population] asks for."""

from sweep.config.job import Job
from sweep.population.finite.method import RareMutationChain
from sweep.population.method import Method
from sweep.population.replicator.method import Replicator
from sweep.population.settings import PopulationSettings
from sweep.population.simulation.method import Simulation


def method_of(job: Job, settings: PopulationSettings) -> Method:
    """Return the method that the settings imply. No key of the config names one."""
    if settings.infinite:
        return Replicator(job, settings)
    if settings.steps:
        return Simulation(job, settings)
    return RareMutationChain(job, settings)
