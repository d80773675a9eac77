"""Which jobs the exact search can answer, and roughly how long it takes.

The times are estimates. Their constants and exponents were fitted to the bundled configs.
"""

import math

from sweep.config.job import Job
from sweep.errors import InputError
from sweep.model.markov.kronecker import round_degrees
from sweep.model.play import Play
from sweep.stability.notions import MAX_MIXED, Notion
from sweep.stability.search.assumptions import (
    deviation_losses_apply,
    deviation_losses_suffice,
    has_fixed_chains,
    is_whole_class,
)

MAX_CLOSED_FORM_SECONDS = 2000

_START_SECONDS = 0.5
_SECONDS_PER_RESIDENT = 0.02  # whose region is found exactly
_SECONDS_PER_OPERATION = 2e-5  # of a resident's elimination, over all its mutants in floats
_SECONDS_PER_TERM_OF_LOSSES = 5e-5
_SECONDS_PER_TERM_OF_MARGIN = 8e-5
_OVERHEAD_TERMS = 200  # the fixed cost of a resident's losses, counted in terms
_CONSISTENT_EXPONENT = 0.7  # of n strategies, about n to this power pass the identity test


def check_feasible(job: Job, notion: Notion, where: str) -> None:
    """Refuse a job that the exact search cannot answer, or that would take far too long."""
    size = job.strategies.size
    if notion.key == "mixed" and size > MAX_MIXED:
        raise InputError(
            f"{where}: mixed tries every mixture of at most {MAX_MIXED} strategies, and this job "
            f'has {size:,}. List up to {MAX_MIXED}, as in strategies = ["ALLC", "ALLD", "TFT"], or '
            'use the class "unconditional".'
        )
    if job.vanishing_probability:
        raise InputError(
            f"{where}: {job.vanishing_probability}, where the chain changes its form, so no one "
            "formula holds on the whole grid. Keep the grid clear of that value, or set "
            'stability = "none".'
        )
    for play in map(job.play, range(len(job.epsilons))):
        if not has_fixed_chains(play) and search_seconds(play) > MAX_CLOSED_FORM_SECONDS:
            names = " and ".join(job.swept[axis] for axis in play.chain_axes)
            raise InputError(
                f"{where}: exact formulas in {names} would take too long for "
                f"{job.strategies_text}. List the error rates, as in epsilon = "
                "[0.001, 0.01, 0.1], and run a job for each value of delta or of a transition's "
                'chance. Or use a smaller class, or stability = "none" for a population.'
            )


def search_seconds(play: Play) -> float:
    """Estimate one layer's search on one core.

    This is rough, because the time depends on how many residents survive screening.
    """
    if has_fixed_chains(play):
        return _START_SECONDS + _seconds_with_fixed_chains(play)
    return _START_SECONDS + _seconds_with_swept_chains(play)


def _seconds_with_fixed_chains(play: Play) -> float:
    if not is_whole_class(play):
        return play.strategies.size * _SECONDS_PER_RESIDENT
    survivors = math.sqrt(play.strategies.size)
    if deviation_losses_suffice(play):
        return survivors * _SECONDS_PER_RESIDENT
    return survivors * _unknown_count(play) ** 3 * _SECONDS_PER_OPERATION


def _seconds_with_swept_chains(play: Play) -> float:
    """An exact solve takes time in proportion to the number of terms in its polynomials."""
    size = play.strategies.size
    terms = math.prod(degree * _unknown_count(play) + 1 for degree in round_degrees(play))
    if deviation_losses_suffice(play):  # one solve settles a resident
        residents = math.pow(size, _CONSISTENT_EXPONENT)
        return residents * (terms + _OVERHEAD_TERMS) * _SECONDS_PER_TERM_OF_LOSSES
    # A few residents must be solved against every mutant, and more if losses settle none.
    solves = 2 * size if deviation_losses_apply(play) else 20 * size
    seconds = solves * terms * _SECONDS_PER_TERM_OF_MARGIN
    # Curves of high degree in both axes are slow to compare.
    return seconds if len(play.chain_axes) == 1 else 10 * seconds


def _unknown_count(play: Play) -> int:
    """Return the most unknowns that a pair's equations can have once nodes are lumped."""
    state_space = play.state_space
    return min(state_space.node_count, len(set(state_space.lump_of)) * len(play.game.actions) ** 2)
