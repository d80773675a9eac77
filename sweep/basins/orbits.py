"""Following many orbits to their end. A lane takes a new orbit as soon as its own is decided."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sweep import kernels
from sweep.arrays import Float, Reals
from sweep.basins.replicator import UNDECIDED, Orbits, advance, certify_starts

MAX_STEPS = 1000

Winners = NDArray[np.int16]

_ABSENT = -1e300  # the log-frequency of a strategy that is only padding
_GAMES_PER_CHECK = 4
_MATRIX_ENTRIES = 40_000  # across all lanes, on a CPU


def winners(
    games: Float[Reals, "game strategy strategy"], starts: Float[Reals, "start strategy"]
) -> Iterator[Winners]:
    """For each game, the winner from each start, or UNDECIDED."""
    games, starts = _padded(games, starts)
    size = len(starts)
    fitting = min(2**21 // starts.shape[1], 2**19 // size**2)
    group = max(_GAMES_PER_CHECK, 1 << fitting.bit_length() >> 1)
    for first in range(0, games.shape[-1], group):
        yield from _race(games[..., first : first + group], starts, group)


def trace(
    game: Float[Reals, "strategy strategy"], starts: Float[Reals, "start strategy"], points: int
) -> Float[Reals, "start point strategy"]:
    """Evenly spaced points along the orbits of one game."""
    games, by_strategy = _padded(game[None], starts)
    logs, orbit = _logs(by_strategy), np.arange(len(starts), dtype=np.int32)
    state, path = Orbits(logs, np.full(len(starts), 0.01)), [by_strategy]
    for _ in range(MAX_STEPS):
        state = advance(games, logs, orbit, np.zeros(len(starts), bool), state, steps=1)[0]
        path.append(np.exp(state.logs) / np.exp(state.logs).sum(axis=0))
        moved = np.abs(path[-1] - path[-2]).max(axis=0)
        state = Orbits(state.logs, state.step * np.where(moved > 0.01, 0.1, 0.25))

    def resampled(steps: Reals) -> Reals:
        lengths = np.linalg.norm(np.diff(steps, prepend=steps[:, :1]), axis=0).cumsum()
        places = np.linspace(0, lengths[-1], points)
        return np.stack([np.interp(places, lengths, shares) for shares in steps], axis=1)

    return np.array([resampled(steps) for steps in np.transpose(path, (2, 1, 0))])


def _logs(starts: Reals) -> Reals:
    relative = starts / starts.max(axis=0)
    logs: Reals = np.log(relative, out=np.full_like(relative, _ABSENT), where=relative > 0)
    return logs


def _padded(games: Reals, starts: Reals) -> tuple[Reals, Reals]:
    """Scaled games and starts with strategies first, padded so that few sizes are compiled."""
    count = starts.shape[1]
    multiple = 1 if count <= 4 else 2 if count <= 12 else 8
    extra = -count % multiple
    largest = np.abs(games).max(axis=(1, 2), keepdims=True)
    scaled = np.pad(games / np.where(largest > 0, largest, 1), ((0, 0), (0, extra), (0, extra)))
    scaled[:, count:, :count] = -1  # so that padding never holds a certificate back
    return scaled.transpose(1, 2, 0), np.pad(starts.T, ((0, extra), (0, 0)))


def _race(games: Reals, starts: Reals, group: int) -> Winners:
    size, count = len(games), games.shape[-1]
    games = games.take(np.arange(group) % count, axis=-1)
    frequencies = kernels.on_device(starts)
    checked = [
        certify_starts(games[..., first : first + _GAMES_PER_CHECK], frequencies)
        for first in range(0, count, _GAMES_PER_CHECK)
    ]
    won: Winners = np.concatenate(checked)[:count].ravel()
    waiting = np.flatnonzero(won == UNDECIDED).astype(np.int32)

    width, steps = kernels.block_size(_MATRIX_ENTRIES / size**2), 2 if size <= 3 else 4
    tables = kernels.on_device(games), kernels.on_device(_logs(starts))
    state = Orbits(np.zeros((size, width)), np.zeros(width))
    orbit, age, busy = np.zeros(width, np.int32), np.zeros(width, np.int32), np.zeros(width, bool)
    while len(waiting) or busy.any():
        fresh = ~busy
        taken = np.flatnonzero(fresh)[: len(waiting)]
        orbit[taken], waiting = waiting[: len(taken)], waiting[len(taken) :]
        age[taken], busy[taken] = 0, True
        state, winner = advance(*tables, orbit, fresh, state, steps=steps)
        age += steps
        done = np.flatnonzero(busy & ((winner != UNDECIDED) | (age >= MAX_STEPS)))
        won[orbit[done]], busy[done] = winner[done], False
    return won.reshape(count, -1)
