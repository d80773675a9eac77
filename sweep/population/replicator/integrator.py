"""Bringing many orbits to the end of a time interval, each by the cheapest kernel.

- Orbits run side by side, so that their payoffs are one matrix product. For a map of 1024 points
  with 16 strategies, this is 10 times as fast as one orbit at a time, once compiled.
- An orbit that turns out stiff changes from explicit steps to Rosenbrock steps. The number of
  explicit steps would grow in proportion to the time: a game with payoffs of 1e4 takes under 2,000
  steps to reach time 500, where the limit of stability implies about a million explicit ones.
  These are counts of steps, and the gain in time has not been measured.
- In a large game without mutation, each orbit goes on alone once few strategies matter
  (`active_set.py`).

`sweep.ode` compares the speed of all this with that of Diffrax.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import jax
import numpy as np
from jax import Array

from sweep import kernels, resuming
from sweep.arrays import Bool, Flags, Indices, Int, Values
from sweep.population.replicator.active_set import (
    active_set_sizes,
    advance_active,
    count_needed,
    pays_to_separate,
)
from sweep.population.replicator.equation import Integrands, ReplicatorEquation, select_lanes
from sweep.population.replicator.method import LARGE_GAME
from sweep.population.replicator.orbits import (
    OrbitState,
    TimeInterval,
    is_stiff,
    prepare_to_step,
    select_orbits,
    try_step,
)
from sweep.population.replicator.steps import EXPLICIT, ROSENBROCK, StepMethod

MAX_STEPS = 2**22
"""The most trial steps that an orbit may need for one interval."""

_STEPS_TO_JUDGE_PACE = 2**14
"""After this many trial steps, an orbit is expected to keep its average pace."""

# Unfinished orbits are regrouped into full blocks after each round of this many trial steps. In a
# small game the number doubles each time, since a kernel call there costs as much as many steps.
_FIRST_STEPS_PER_ROUND = 32
_MOST_STEPS_PER_ROUND = 4096

_PAIRS_IN_FIRST_CALL = 2**21
"""A round's first call takes as many steps as have this many pairs of strategies in all lanes."""

_JACOBIAN_ENTRIES_PER_BLOCK = 2**12


@dataclass
class TooManySteps(Exception):
    """An orbit would need more than MAX_STEPS."""

    lane: int
    feasible_time: float
    """A time for which it could be followed, with steps to spare."""

    @staticmethod
    @contextmanager
    def among(lanes: Int[Indices, " chosen"]) -> Iterator[None]:
        """Around work on some chosen lanes: let the error name its lane among all."""
        try:
            yield
        except TooManySteps as error:
            raise TooManySteps(int(lanes[error.lane]), error.feasible_time) from None


@dataclass(frozen=True)
class Integrator:
    """Integrates every lane of an equation over an interval. Shared matrices are on the device."""

    equation: ReplicatorEquation[Values]
    interval: TimeInterval[Values]
    block_size: int
    """The number of lanes in one kernel call."""

    def for_lanes(self, lanes: Int[Indices, " chosen"]) -> "Integrator":
        """Return the integrator of only these lanes."""
        interval = self.interval._replace(
            tolerance=self.interval.tolerance[lanes], payoff_scale=self.interval.payoff_scale[lanes]
        )
        return Integrator(select_lanes(self.equation, lanes), interval, self.block_size)

    def integrate(self, orbits: OrbitState[Values]) -> None:
        """Advance the orbits to the end of the interval, in place, or raise TooManySteps.

        It saves its state after each round, as the current part of its task.
        """
        size = self.equation.size
        uses_rosenbrock = np.zeros(len(orbits.time), bool)
        steps_per_round = _FIRST_STEPS_PER_ROUND
        if (saved := resuming.saved()) is not None:
            *fields, uses_rosenbrock, saved_steps = saved
            _store_orbits(orbits, np.arange(len(orbits.time)), OrbitState(*fields))
            steps_per_round = int(saved_steps)
        while (is_unfinished := orbits.time < self.interval.duration).any():
            self._refuse_endless_orbits(orbits)
            turned_stiff = is_stiff(orbits, self.interval, size)
            uses_rosenbrock |= turned_stiff
            orbits.stiffness[turned_stiff] = 0  # or the kernel would stop for them again

            explicit_lanes = np.flatnonzero(is_unfinished & ~uses_rosenbrock)
            self._advance_in_blocks(orbits, explicit_lanes, EXPLICIT, steps_per_round)
            if self._active_set_sizes:
                self._advance_one_by_one(orbits, uses_rosenbrock)
            else:
                stiff_lanes = np.flatnonzero(is_unfinished & uses_rosenbrock)
                self._advance_in_blocks(orbits, stiff_lanes, ROSENBROCK, steps_per_round)
            if size <= LARGE_GAME:
                steps_per_round = min(2 * steps_per_round, _MOST_STEPS_PER_ROUND)
            # The orbits that take the most steps say the most about the work that is left.
            mean_time = np.average(orbits.time, weights=1 + orbits.trial_steps)
            state = [*orbits, uses_rosenbrock, np.array(steps_per_round)]
            resuming.save(state, done=float(mean_time / self.interval.duration))

    def _refuse_endless_orbits(self, orbits: OrbitState[Values]) -> None:
        """Raise TooManySteps if some orbit, at its pace so far, cannot end the interval."""
        reachable_time = orbits.time * MAX_STEPS / np.maximum(orbits.trial_steps, 1)
        has_settled_pace = orbits.trial_steps > _STEPS_TO_JUDGE_PACE
        is_endless = has_settled_pace & (reachable_time < self.interval.duration)
        if is_endless.any():
            lane = int(is_endless.argmax())
            raise TooManySteps(lane, reachable_time[lane] / 2)

    @property
    def _active_set_sizes(self) -> list[int]:
        """The sizes of the active sets. There are none with mutation or few strategies."""
        if self.equation.size <= LARGE_GAME or self.equation.mutation > 0:
            return []
        return active_set_sizes(self.equation.size)

    def _advance_in_blocks(
        self,
        orbits: OrbitState[Values],
        lanes: Int[Indices, " chosen"],
        method: StepMethod,
        max_steps: int,
    ) -> None:
        """Advance these lanes side by side, in place, by up to `max_steps` trial steps."""
        block_size = self.block_size
        if method is ROSENBROCK:
            jacobians_that_fit = _JACOBIAN_ENTRIES_PER_BLOCK // self.equation.size**2
            block_size = min(block_size, max(1, jacobians_that_fit))

        def advance_block(first: int) -> tuple[Indices, OrbitState[Values]]:
            block_lanes = lanes[first : first + block_size]
            padded_lanes = np.resize(block_lanes, block_size)  # by repeats: one shape to compile
            block = select_orbits(orbits, padded_lanes)
            return block_lanes, self.for_lanes(padded_lanes)._advance_together(
                block, method, max_steps
            )

        firsts = range(0, len(lanes), block_size)
        for block_lanes, advanced in kernels.concurrent_map(advance_block, firsts):
            _store_orbits(orbits, block_lanes, advanced)

    def _advance_together(
        self, orbits: OrbitState[Values], method: StepMethod, max_steps: int
    ) -> OrbitState[Values]:
        """Advance all lanes as one block, in calls that are short enough to stop between.

        Each call hands all that its loop carries to the next, so their lengths change no bit.
        """
        size, lane_count = orbits.logs.shape
        step_limit = orbits.trial_steps + max_steps
        # The first call ignores these integrands, which have only the right shapes.
        loop = orbits, Integrands._make((orbits.logs, orbits.logs, orbits.time))
        steps = kernels.steps_per_call(max(1, _PAIRS_IN_FIRST_CALL // (lane_count * size**2)))
        is_first = goes_on = True
        while goes_on:
            loop, goes_on = advance_side_by_side(
                self.equation,
                self.interval,
                loop,
                np.array(is_first),
                step_limit,
                np.int64(next(steps)),
                method=method,
                largest_active_set=max(self._active_set_sizes, default=0),
            )
            is_first = False
        return loop[0]

    def _advance_one_by_one(
        self, orbits: OrbitState[Values], uses_rosenbrock: Bool[Flags, " lane"]
    ) -> None:
        """Advance each unfinished orbit among its own active set. Both arguments are updated."""

        def advance_lane(lane: int) -> tuple[Indices, OrbitState[Values]]:
            lanes = np.array([lane])
            with resuming.part(f"lane {lane}", 1 / len(orbits.time)):
                orbit, uses_rosenbrock[lane] = self.for_lanes(lanes)._advance_alone(
                    select_orbits(orbits, lanes), bool(uses_rosenbrock[lane])
                )
            return lanes, orbit

        unfinished = np.flatnonzero(orbits.time < self.interval.duration).tolist()
        for lanes, orbit in kernels.concurrent_map(advance_lane, unfinished):
            _store_orbits(orbits, lanes, orbit)

    def _advance_alone(
        self, orbit: OrbitState[Values], uses_rosenbrock: bool
    ) -> tuple[OrbitState[Values], bool]:
        """Advance the only lane among active sets, and return it with whether it is stiff.

        It stops at the end of the interval, when its pace is due to be judged, or when it is not
        stiff and so many strategies matter that it is cheaper beside the other orbits.
        """
        size, interval = self.equation.size, self.interval
        priorities = orbit.logs[:, 0]
        start_time, step_limit = orbit.time[0], orbit.trial_steps[0] + _STEPS_TO_JUDGE_PACE
        if (saved := resuming.saved()) is not None:
            *fields, priorities, was_stiff = saved
            orbit, uses_rosenbrock = OrbitState(*fields), bool(was_stiff)
        while orbit.time[0] < interval.duration and orbit.trial_steps[0] < step_limit:
            needed = count_needed(priorities, interval)
            active_count = min((n for n in self._active_set_sizes if n >= needed), default=size)
            if is_stiff(orbit, interval, active_count)[0]:
                uses_rosenbrock = True
            # Priorities that differ from the logarithms look ahead, past a step that was undone.
            all_matter_now = active_count == size and np.array_equal(priorities, orbit.logs[:, 0])
            if all_matter_now and not uses_rosenbrock:
                break

            active = np.sort(np.argsort(priorities, kind="stable")[-active_count:])
            method = ROSENBROCK if uses_rosenbrock else EXPLICIT
            advanced, new_priorities = advance_active(
                self.equation, interval, orbit, active, method=method
            )
            if advanced.trial_steps[0] == orbit.trial_steps[0]:
                # Even the first step was undone. Let the set only grow, so that it cannot cycle.
                new_priorities = np.maximum(priorities, new_priorities)
            orbit, priorities = advanced, new_priorities
            state = [*orbit, priorities, np.array(uses_rosenbrock)]
            resuming.save(state, done=(orbit.time[0] - start_time) / interval.duration)
        return orbit, uses_rosenbrock


def _store_orbits(
    orbits: OrbitState[Values], lanes: Int[Indices, " chosen"], block: OrbitState[Values]
) -> None:
    """Copy the first lanes of `block`, without its padding, into these lanes of `orbits`."""
    for whole, part in zip(orbits, block, strict=True):
        whole[..., lanes] = part[..., : len(lanes)]


_Loop = tuple[OrbitState[Array], Integrands]
"""The orbits, and the integrands where they stand."""


def _advance_side_by_side(
    equation: ReplicatorEquation[Array],
    interval: TimeInterval[Array],
    loop: _Loop,
    is_first: Bool[Array, ""],
    step_limit: Int[Array, " lane"],
    most_steps: Int[Array, ""],
    *,
    method: StepMethod,
    largest_active_set: int,
) -> tuple[_Loop, Bool[Array, ""]]:
    """Step until each lane has ended the interval, turned stiff or reached its `step_limit`.

    Unless `largest_active_set` is 0, stop as soon as the lanes are cheaper one by one. The call
    also ends after `most_steps`, and returns whether another is needed. The first call of a round
    computes the integrands anew.
    """

    def is_running(orbits: OrbitState[Array]) -> Bool[Array, " lane"]:
        has_steps_to_take = (orbits.time < interval.duration) & (orbits.trial_steps < step_limit)
        return has_steps_to_take & ~is_stiff(orbits, interval, equation.size)

    def goes_on(loop: _Loop) -> Bool[Array, ""]:
        orbits, current = loop
        running = is_running(orbits)
        if largest_active_set == 0:
            return running.any()
        return running.any() & ~pays_to_separate(
            equation, interval, current.frequencies, running, largest_active_set
        )

    def step(counted: tuple[_Loop, Array]) -> tuple[_Loop, Array]:
        (orbits, current), steps_left = counted
        is_stepping = is_running(orbits)
        return try_step(equation, interval, method, is_stepping, orbits, current), steps_left - 1

    loop = jax.lax.cond(
        is_first, lambda: prepare_to_step(equation, interval, loop[0]), lambda: loop
    )
    loop, _ = jax.lax.while_loop(
        lambda counted: goes_on(counted[0]) & (counted[1] > 0), step, (loop, most_steps)
    )
    return loop, goes_on(loop)


advance_side_by_side = kernels.Kernel(
    _advance_side_by_side, static=("method", "largest_active_set")
)
