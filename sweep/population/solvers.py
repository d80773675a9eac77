"""The solver of each method. Each is imported only if it is used, since some need SciPy."""

from sweep.population.method import Method
from sweep.population.replicator.method import Replicator
from sweep.population.simulation.method import Simulation
from sweep.population.solver import Solver


def solver_of(method: Method) -> Solver:
    """Return the solver that computes what a method describes."""
    if isinstance(method, Replicator):
        from sweep.population.replicator.solver import ReplicatorSolver

        return ReplicatorSolver(method)
    if isinstance(method, Simulation):
        from sweep.population.simulation.solver import SimulationSolver

        return SimulationSolver(method)
    from sweep.population.finite.solver import RareMutationSolver

    return RareMutationSolver()
