"""Which jobs the exact search can answer, and roughly how long it takes.

The times are estimates. Their constants and exponents were fitted to the bundled configs.
"""

import math

from sweep.config.job import Job
from sweep.errors import InputError
from sweep.inputs import words
from sweep.model.markov.exact_cost import largest_costs, mean_seconds, sampled_costs
from sweep.model.play import Play, SpecialValue
from sweep.stability.notions import MAX_MIXED, Notion
from sweep.stability.search.assumptions import (
    deviation_losses_apply,
    deviation_losses_suffice,
    has_fixed_chains,
    is_large_class,
    is_whole_class,
)

MAX_CLOSED_FORM_SECONDS = 2000
MAX_SECONDS_A_PAIR = 60
"""The limit on the estimated time of one pair's exact solution."""
MAX_DIGITS = 20_000
"""The limit on the digits of an exact payoff's coefficients."""

_START_SECONDS = 0.5
_SECONDS_PER_RESIDENT = 0.02  # whose region is found exactly
_SECONDS_PER_OPERATION = 2e-5  # of a resident's elimination, over all its mutants in floats
_SECONDS_PER_TERM_OF_LOSSES = 5e-5
_SECONDS_PER_TERM_OF_MARGIN = 8e-5
_SECONDS_TO_COMPARE = 4e-4  # a margin of one term with a region
_OVERHEAD_TERMS = 200  # the fixed cost of a resident's losses, counted in terms
_CONSISTENT_EXPONENT = 0.7  # of n strategies, about n to this power pass the identity test


def check_feasible(job: Job, notion: Notion, where: str) -> None:
    """Refuse a job that the exact search cannot answer, or that would take far too long."""
    job.strategies.check_listable(where, 'For a simulation alone, give stability = "none".')
    if job.rounds is SpecialValue.SWEPT:
        raise InputError(
            f"{where}: payoffs are no formulas in rounds, so the exact search cannot sweep it. Run "
            'a job for each value, or set stability = "none" for a population.'
        )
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
        if not _has_small_chains(play):
            _check_large_chains(job, play, where)
        elif not has_fixed_chains(play) and search_seconds(play) > MAX_CLOSED_FORM_SECONDS:
            names = " and ".join(job.swept[axis] for axis in play.chain_axes)
            raise InputError(
                f"{where}: exact formulas in {names} would take too long for "
                f"{job.strategies_text}. List the error rates, as in epsilon = "
                "[0.001, 0.01, 0.1], and run a job for each value of delta or of a transition's "
                'chance. Or use a smaller class, or stability = "none" for a population.'
            )


def _check_large_chains(job: Job, play: Play, where: str) -> None:
    costs = sampled_costs(play) | largest_costs(play)
    pair, slowest = max(costs.items(), key=lambda item: item[1].seconds)
    digits = max(cost.digits for cost in costs.values())
    if digits > MAX_DIGITS:
        fault = f"would hold numbers of {digits:,.0f} digits; the limit is {MAX_DIGITS:,}"
    elif slowest.seconds > MAX_SECONDS_A_PAIR:
        first, second = (words.quote(job.name_of(each)) for each in pair)
        fault = (
            f"would take too long: {first} against {second} has {slowest.nodes:,} joint states, "
            f"and the limit for one pair is an estimated {MAX_SECONDS_A_PAIR} s"
        )
    elif search_seconds(play) > MAX_CLOSED_FORM_SECONDS:
        fault = f"would take too long: the limit is an estimated {MAX_CLOSED_FORM_SECONDS:,} s"
    else:
        return
    remedies = ["Use fewer rounds" if play.fixed_length else "Use strategies with less memory"]
    if play.chain_axes:
        remedies.append(f"fix {' and '.join(job.swept[axis] for axis in play.chain_axes)}")
    if play.in_rare_error_limit:
        remedies.append('give an error rate such as 0.01 or "none" in place of the limit')
    elif play.epsilon is not SpecialValue.NONE:
        remedies.append('give epsilon = "none"')
    raise InputError(
        f"{where}: exact formulas for {job.strategies_text} {fault}. {', '.join(remedies)}, or "
        'set stability = "none" for payoffs and populations.'
    )


def _has_small_chains(play: Play) -> bool:
    """Whether all pairs are so alike that the size of their class says what they cost."""
    return play.has_dense_chains and not play.in_endless_limit and not play.strategies.formulas


def search_seconds(play: Play) -> float:
    """Estimate one layer's search on one core.

    This is rough, because the time depends on how many residents survive screening.
    """
    if not _has_small_chains(play):
        return _START_SECONDS + _seconds_by_sample(play)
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
    terms = math.prod(degree * _unknown_count(play) + 1 for degree in play.round.degrees)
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
    product = play.strategies.product()
    return min(product.node_count, len(set(product.lump_of)) * len(play.game.actions) ** 2)


def _seconds_by_sample(play: Play) -> float:
    """Multiply the cost of some pairs by the number that a search typically solves exactly."""
    size, costs = play.strategies.size, sampled_costs(play).values()
    seconds = mean_seconds(play)
    if play.chain_axes:  # Each margin is a polynomial of its own, which must be compared.
        comparing = sum(cost.terms**1.4 for cost in costs) / len(costs) * _SECONDS_TO_COMPARE
        return min(size, 4) * size * (seconds + comparing * len(play.chain_axes) ** 3)
    if not is_large_class(play):
        return min(size, 6) * size * seconds
    if deviation_losses_apply(play):
        return 12 * math.sqrt(size) * (seconds + _SECONDS_PER_RESIDENT)
    return 3 * size * seconds
