"""Which jobs the exact search can answer, and roughly how long it takes."""

import math

from sweep.config.job import Job
from sweep.errors import InputError
from sweep.model.markov.kronecker import round_degrees
from sweep.model.play import Play
from sweep.model.strategies.sets import StrategyClass
from sweep.stability.notions import MAX_MIXED, Notion

MAX_CLOSED_FORM_SECONDS = 2000


def check_feasible(job: Job, notion: Notion, where: str) -> None:
    size = job.strategies.size
    if notion.key == "mixed" and size > MAX_MIXED:
        raise InputError(
            f"{where}: mixed tries every mixture of at most {MAX_MIXED} strategies, and this job "
            f'has {size:,}. List up to {MAX_MIXED}, as in strategies = ["ALLC", "ALLD", "TFT"], or '
            'use the class "unconditional".'
        )
    if job.vanishing_probability:
        raise InputError(
            f"{where}: {job.vanishing_probability}, where the chain changes its form, so no one formula holds "
            'on the whole grid. Leave that value to a job of its own, or set stability = "none".'
        )
    for play in map(job.play, range(len(job.epsilons))):
        if play.chain_axes and search_seconds(play) > MAX_CLOSED_FORM_SECONDS:
            names = " and ".join(job.swept[n] for n in play.chain_axes)
            raise InputError(
                f"{where}: a closed form in {names} is out of reach for {job.strategies_text}. Use layers, "
                "as in epsilon = [0.001, 0.01, 0.1], and a job for each value of the rest; or a "
                'smaller class; or stability = "none" for a population.'
            )


def _unknowns(play: Play) -> int:
    state_space = play.state_space
    return min(state_space.node_count, len(set(state_space.lump_of)) * len(play.game.actions) ** 2)


def search_seconds(play: Play) -> float:
    """On one core. It is rough, since it depends on how many residents survive each step."""
    size, state_space, unknowns = play.strategies.size, play.state_space, _unknowns(play)
    is_class = isinstance(play.strategies, StrategyClass)
    by_losses = (
        is_class and play.visits_every_node and state_space.entry_count == state_space.node_count
    )
    if not play.chain_axes:
        if by_losses:
            return 0.5 + math.sqrt(size) * 0.02
        return 0.5 + (math.sqrt(size) * unknowns**3 * 2e-5 if is_class else size * 0.02)
    terms = math.prod(degree * unknowns + 1 for degree in round_degrees(play))
    if by_losses:
        return 0.5 + math.pow(size, 0.7) * (terms + 200) * 5e-5  # one solve settles a resident
    # Some residents meet every mutant, and curves of high degree in both axes are dear.
    solves = 2 * size * (1 if is_class and play.visits_every_node else 10)
    return 0.5 + solves * terms * 8e-5 * (1 if len(play.chain_axes) == 1 else 10)
