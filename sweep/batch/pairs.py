"""Payoffs of many pairs of strategies, on one device."""

import os
from collections.abc import Iterator
from fractions import Fraction

import jax
import numpy as np

from sweep.batch.devices import find_devices
from sweep.config.model import Job
from sweep.config.reader import check_tensor
from sweep.game.game import Game
from sweep.game.reader import load_game
from sweep.game.strategies import StrategyClass
from sweep.grid import Tiling
from sweep.markov.chains import Chains, Reals
from sweep.store.pairs import PairPayoffs, Subset, subset

_CHUNK_SIDE = 128


def pair_payoffs(
    game: Game | str | os.PathLike[str],
    strategies: str,
    epsilon: object = 0,
    *,
    focal: Subset = None,
    opponents: Subset = None,
    device: str = "auto",
) -> PairPayoffs:
    """The long-run payoff of every focal strategy against every opponent, in float64.

    `strategies` names a class, and `epsilon` = 0 is the limit of rare errors. `focal` and
    `opponents` take subsets, as indices or as actions.
    """
    game = game if isinstance(game, Game) else load_game(game)
    chosen = StrategyClass.named(game, strategies, "strategies")
    rate = chosen.error_rate(epsilon, "epsilon")
    rows, columns = subset(chosen, {}, focal, "focal"), subset(chosen, {}, opponents, "opponents")
    table = game.payoff_table(game.parameters, {})
    check_tensor(table, len(rows), len(columns), "pair_payoffs")
    with jax.default_device(find_devices(device)[0]):
        tensor = Chains(chosen, rate).payoff_tensor(np.array(table.rows, np.float64), rows, columns)
    return PairPayoffs(tensor, table, chosen, {}, (rows, columns), float(rate))


def tensor_tiling(job: Job) -> Tiling:
    monomials, size = len(job.table.monomials), job.strategies.size
    return Tiling((monomials, size, size), (monomials, *[min(size, _CHUNK_SIDE)] * 2))


def tensor_chunks(job: Job, epsilon: Fraction) -> Iterator[tuple[int, Reals]]:
    """The all-pairs tensor tile by tile, holding one column of tiles at a time."""
    tiling, chains = tensor_tiling(job), Chains(job.strategies, epsilon)
    payoffs, everyone = np.array(job.table.rows, np.float64), np.arange(job.strategies.size)
    across = tiling.counts[2]
    for column in range(across):
        slab = chains.payoff_tensor(payoffs, everyone, everyone[tiling.window(column)[2]])
        for tile in range(column, len(tiling), across):
            yield tile, slab[:, tiling.window(tile)[1]]
