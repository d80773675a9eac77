"""Following many orbits until each has a certified winner.

No time limit ends an orbit, since the time scales of a game can lie many orders of magnitude apart.
A lane takes a new orbit as soon as its own has ended.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sweep import kernels
from sweep.arrays import Float, Int, Reals
from sweep.basins.certificate import UNDECIDED, certify_starts
from sweep.basins.replicator import LaneState, advance

MAX_STEPS = 1000
"""An orbit without a certificate after this many trial steps stays undecided."""

Winners = NDArray[np.int16]

_LOG_OF_ZERO = -1e300
"""The logarithm given to a strategy that is only padding. It is finite, so that no NaN arises."""

# Sizes that keep the arrays of a kernel call small on a CPU.
_GAMES_PER_CERTIFICATE_CALL = 4
_MATRIX_ENTRIES_PER_BLOCK = 40_000
_ORBITS_PER_BATCH = 2**21
_MATRIX_ENTRIES_PER_BATCH = 2**19

_DRAWN_FIRST_STEP = 0.01
_DRAWN_STRIDE = 0.01
"""About how far a frequency may move in one step of an orbit that is to be drawn."""


def winners(
    games: Float[Reals, "game strategy strategy"], starts: Float[Reals, "start strategy"]
) -> Iterator[Int[Winners, " start"]]:
    """Yield, for each game, the strategy that takes over from each start, or UNDECIDED."""
    kernel_games, kernel_starts = _kernel_inputs(games, starts)
    batch_size = games_per_batch(starts)
    for first in range(0, len(games), batch_size):
        batch = kernel_games[..., first : first + batch_size]
        yield from _winners_of_batch(batch, kernel_starts, batch_size)


def games_per_batch(starts: Float[Reals, "start strategy"]) -> int:
    """Return for how many games `winners` follows the orbits together."""
    size = _padded_size(starts.shape[1])
    most_games = min(_ORBITS_PER_BATCH // len(starts), _MATRIX_ENTRIES_PER_BATCH // size**2)
    return 1 << (max(most_games, _GAMES_PER_CERTIFICATE_CALL).bit_length() - 1)


def orbit_paths(
    game: Float[Reals, "strategy strategy"], starts: Float[Reals, "start strategy"], points: int
) -> Float[Reals, "start point strategy"]:
    """Return the frequencies at evenly spaced points along the orbits of one game, for drawing."""
    kernel_games, kernel_starts = _kernel_inputs(game[None], starts)
    start_logs = _shifted_logs(kernel_starts)
    orbit_index = np.arange(len(starts), dtype=np.int32)
    is_new = np.zeros(len(starts), bool)
    state = LaneState(start_logs, np.full(len(starts), _DRAWN_FIRST_STEP))
    visited = [kernel_starts]
    for _ in range(MAX_STEPS):
        state, _ = advance(kernel_games, start_logs, orbit_index, is_new, state, steps=1)
        weights = np.exp(state.logs)
        visited.append(weights / weights.sum(axis=0))
        # The controller lengthens a step at most eightfold. With these factors, a step that went
        # too far is followed by a shorter one, and any other by one at most twice as long.
        stride = np.abs(visited[-1] - visited[-2]).max(axis=0)
        state = LaneState(state.logs, state.step * np.where(stride > _DRAWN_STRIDE, 0.1, 0.25))
    return np.array([_evenly_spaced(path, points) for path in np.transpose(visited, (2, 1, 0))])


def _evenly_spaced(
    path: Float[Reals, "strategy step"], points: int
) -> Float[Reals, "point strategy"]:
    """Interpolate a path at equal distances along it."""
    distances = np.linalg.norm(np.diff(path, prepend=path[:, :1]), axis=0).cumsum()
    wanted = np.linspace(0, distances[-1], points)
    return np.stack([np.interp(wanted, distances, frequencies) for frequencies in path], axis=1)


def _shifted_logs(starts: Float[Reals, "strategy start"]) -> Float[Reals, "strategy start"]:
    """Return the logarithms of the frequencies, shifted so that each start's largest is 0."""
    relative = starts / starts.max(axis=0)
    logs: Reals = np.log(relative, out=np.full_like(relative, _LOG_OF_ZERO), where=relative > 0)
    return logs


def _kernel_inputs(
    games: Float[Reals, "game strategy strategy"], starts: Float[Reals, "start strategy"]
) -> tuple[Float[Reals, "padded padded game"], Float[Reals, "padded start"]]:
    """Put the strategies' axes first, and pad them with absent ones so that few sizes are compiled.

    Each game is also divided by its largest entry, which changes only the unit of time.
    """
    count = starts.shape[1]
    padding = _padded_size(count) - count
    largest = np.abs(games).max(axis=(1, 2), keepdims=True)
    scaled = games / np.where(largest > 0, largest, 1)
    padded = np.pad(scaled, ((0, 0), (0, padding), (0, padding)))
    padded[:, count:, :count] = -1  # the worst payoff, which never stands in a certificate's way
    return padded.transpose(1, 2, 0), np.pad(starts.T, ((0, padding), (0, 0)))


def _padded_size(count: int) -> int:
    if count <= 4:
        return count
    return count + -count % (2 if count <= 12 else 8)


def _winners_of_batch(
    games: Float[Reals, "strategy strategy game"],
    starts: Float[Reals, "strategy start"],
    batch_size: int,
) -> Int[Winners, "game start"]:
    """Return the winners of up to `batch_size` games.

    Starts that have a certificate from the outset are never given a lane, which makes the paper's
    games of three strategies 1.9 times as fast.
    """
    game_count = games.shape[-1]
    games = games.take(np.arange(batch_size) % game_count, axis=-1)  # one shape to compile
    starts_on_device = kernels.on_device(starts)
    certified = [
        certify_starts(games[..., first : first + _GAMES_PER_CERTIFICATE_CALL], starts_on_device)
        for first in range(0, game_count, _GAMES_PER_CERTIFICATE_CALL)
    ]
    winner_of_orbit: Winners = np.concatenate(certified)[:game_count].ravel()
    _follow_undecided(games, starts, winner_of_orbit)
    return winner_of_orbit.reshape(game_count, -1)


def _follow_undecided(
    games: Float[Reals, "strategy strategy game"],
    starts: Float[Reals, "strategy start"],
    winner_of_orbit: Int[Winners, " orbit"],
) -> None:
    """Follow each orbit that is UNDECIDED so far, and write its winner in place."""
    size = len(games)
    lane_count = kernels.block_size(_MATRIX_ENTRIES_PER_BLOCK / size**2)
    steps_per_call = 2 if size <= 3 else 4  # orbits among three strategies are short
    games_on_device = kernels.on_device(games)
    start_logs = kernels.on_device(_shifted_logs(starts))

    waiting = np.flatnonzero(winner_of_orbit == UNDECIDED).astype(np.int32)
    state = LaneState(np.zeros((size, lane_count)), np.zeros(lane_count))
    orbit_index = np.zeros(lane_count, np.int32)
    steps_tried = np.zeros(lane_count, np.int32)
    is_busy = np.zeros(lane_count, bool)
    while len(waiting) or is_busy.any():
        is_free = ~is_busy
        refilled = np.flatnonzero(is_free)[: len(waiting)]
        orbit_index[refilled] = waiting[: len(refilled)]
        waiting = waiting[len(refilled) :]
        steps_tried[refilled] = 0
        is_busy[refilled] = True

        state, winner = advance(
            games_on_device, start_logs, orbit_index, is_free, state, steps=steps_per_call
        )
        steps_tried += steps_per_call
        ended = np.flatnonzero(is_busy & ((winner != UNDECIDED) | (steps_tried >= MAX_STEPS)))
        winner_of_orbit[orbit_index[ended]] = winner[ended]
        is_busy[ended] = False
