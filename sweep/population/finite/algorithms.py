"""Which algorithm finds the abundances. Jobs and `sweep.abundance` both ask here.

There are two, and `accuracy` says how exact each is.

- **Elimination** (`elimination`) takes a time of n^3 for n strategies. A map runs it on many grid
  points at once (`side_by_side`). `sweep.abundance` runs it on one (`one_matrix`), as does a job
  without axes that has too many strategies for the first.
- **Iteration** (`iteration`) takes a time of n^2, and bounds its own error (`error_bound`). Where
  that bound is too large, `many_strategies` falls back on elimination in blocks (`blocked`). The
  iteration is 7 times as fast as that for 160 strategies, and 9 times for 2,048.
"""

from enum import Enum, auto

from sweep.config.job import Job

SIDE_BY_SIDE_POINTS_PER_TILE = 4096
"""The most points in a tile that is solved by elimination."""
ITERATED_POINTS_PER_CALL = 64
"""The points that one call of the iteration takes, and the most in a tile."""

# With this many strategies, a point takes 1.8 times as long by elimination as by iteration, but
# the iteration takes 1.6 times as long to compile. That evens out at about 1,000 points.
_MOST_ELIMINATED_IN_A_JOB = 160

# For one matrix, compiling is nearly all of the time. The iteration is compiled anew for each small
# population size, and if it has to fall back then the first call takes twice as long as elimination
# does with this many strategies.
_MOST_ELIMINATED_FOR_ONE_MATRIX = 512


class Algorithm(Enum):
    ELIMINATION = auto()
    ITERATION = auto()


def choose_algorithm(strategy_count: int, *, one_matrix: bool = False) -> Algorithm:
    """Return the algorithm for a job with this many strategies, or for a single payoff matrix.

    The choice ignores the size of a job's grid, so that a point has the same value in every map
    that holds it.
    """
    most = _MOST_ELIMINATED_FOR_ONE_MATRIX if one_matrix else _MOST_ELIMINATED_IN_A_JOB
    return Algorithm.ELIMINATION if strategy_count <= most else Algorithm.ITERATION


def is_solved_as_one_matrix(job: Job) -> bool:
    """Whether a job is quicker by elimination than by iteration only because it has one point."""
    count = job.strategies.size
    return not job.axes and choose_algorithm(count) is not choose_algorithm(count, one_matrix=True)
