"""Bringing many orbits to the end of a stretch of time, each by the cheapest kernel.

Orbits run side by side, so that their fitnesses are one matrix product. Those that turn out stiff
change to implicit steps. In a large game without mutation most strategies soon become negligible,
and each orbit then goes on alone among the rest.
"""

from dataclasses import dataclass

import numpy as np

from sweep import kernels
from sweep.arrays import Flags, Float, Indices, Reals, Values
from sweep.population.replicator.equation import Equation, of_lanes
from sweep.population.replicator.method import LARGE
from sweep.population.replicator.orbits import (
    Leg,
    Orbits,
    advance,
    advance_among,
    is_stiff,
    negligible,
)
from sweep.population.replicator.steps import EXPLICIT, IMPLICIT, Stepper

MOST_STEPS = 2**22
"""In each half of the time."""

_TRIAL_STEPS = 2**14  # after which an orbit's pace is taken to be lasting
_ROOMS = (512, 1024, 1536)


@dataclass
class EndlessOrbit(Exception):
    """A lane would need more than MOST_STEPS."""

    lane: int
    reach: float
    """A time that it could be followed for."""


@dataclass(frozen=True)
class Course:
    """A leg for every lane of an equation, whose shared matrices are on the device."""

    equation: Equation[Values]
    leg: Leg[Values]
    width: int
    """The lanes of a kernel call."""

    def of(self, lanes: Indices) -> "Course":
        leg = self.leg._replace(tolerance=self.leg.tolerance[lanes], scale=self.leg.scale[lanes])
        return Course(of_lanes(self.equation, lanes), leg, self.width)

    def finish(self, orbits: Orbits[Values]) -> None:
        """Advance `orbits`, in place."""
        size, implicit = len(orbits.logs), np.zeros(len(orbits.time), bool)
        attempts = 32
        while (going := orbits.time < self.leg.duration).any():
            self._check_pace(orbits)
            stiff = is_stiff(orbits, self.leg, size)
            implicit |= stiff
            orbits.stiffness[stiff] = 0
            # Lanes that need many steps meet again in fewer blocks.
            self._together(orbits, np.flatnonzero(going & ~implicit), EXPLICIT, attempts)
            if self._rooms:
                self._apart(orbits, implicit)
            else:
                self._together(orbits, np.flatnonzero(going & implicit), IMPLICIT, attempts)
            attempts = min(2 * attempts, 32 if size > LARGE else 4096)

    def _check_pace(self, orbits: Orbits[Values]) -> None:
        reach = orbits.time * MOST_STEPS / np.maximum(orbits.attempts, 1)
        for lane in np.flatnonzero((orbits.attempts > _TRIAL_STEPS) & (reach < self.leg.duration)):
            raise EndlessOrbit(int(lane), reach[lane] / 2)

    @property
    def _rooms(self) -> list[int]:
        """How many strategies an orbit on its own may keep."""
        size = self.equation.size
        thins = size > LARGE and not self.equation.mutation
        return [room for room in _ROOMS if room <= max(size // 2, _ROOMS[0])] if thins else []

    def _together(
        self, orbits: Orbits[Values], chosen: Indices, stepper: Stepper, attempts: int
    ) -> None:
        size = len(orbits.logs)
        width = self.width if stepper is EXPLICIT else min(self.width, max(1, 2**12 // size**2))
        if size > LARGE and 0 < len(chosen) <= width // 4:
            width //= 4
        room = max(self._rooms, default=0)

        def block(start: int) -> tuple[Indices, Orbits[Values]]:
            own = chosen[start : start + width]
            lanes = np.resize(own, width)
            course = self.of(lanes)
            inputs = course.equation, course.leg, taken(orbits, lanes), np.int64(attempts)
            return own, advance(*inputs, stepper=stepper, room=room)

        for own, moved in kernels.concurrent_map(block, range(0, len(chosen), width)):
            _put(orbits, own, moved)

    def _apart(self, orbits: Orbits[Values], implicit: Flags) -> None:
        def alone(lane: int) -> tuple[int, Orbits[Values]]:
            return lane, self._alone(orbits, lane, implicit)

        going = np.flatnonzero(orbits.time < self.leg.duration).tolist()
        for lane, orbit in kernels.concurrent_map(alone, going):
            _put(orbits, np.array([lane]), orbit)

    def _alone(self, orbits: Orbits[Values], lane: int, implicit: Flags) -> Orbits[Values]:
        """Until the leg ends, or so many strategies matter that the orbit must join the others."""
        lanes = np.array([lane])
        course, orbit = self.of(lanes), taken(orbits, lanes)
        equation, leg = course.equation, course.leg
        priority, limit = orbit.logs[:, 0], float(negligible(leg)[0])
        last = orbit.attempts[0] + _TRIAL_STEPS
        while orbit.time[0] < leg.duration and orbit.attempts[0] < last:
            order = np.argsort(priority, kind="stable")
            needed = np.sum(np.cumsum(np.exp(np.minimum(priority[order], 0))) > limit)
            room = next((room for room in self._rooms if room >= needed), len(order))
            implicit[lane] |= is_stiff(orbit, leg, room)[0]
            crowded = room == len(order) and np.array_equal(priority, orbit.logs[:, 0])
            if crowded and not implicit[lane]:
                break
            stepper = IMPLICIT if implicit[lane] else EXPLICIT
            kept = np.sort(order[-room:])
            moved, ahead = advance_among(equation, leg, orbit, kept, stepper=stepper)
            stuck = moved.attempts[0] == orbit.attempts[0]
            orbit, priority = moved, np.maximum(priority, ahead) if stuck else ahead
        return orbit


def starting(logs: Float[Reals, "n lane"], measures: int) -> Orbits[Values]:
    """Orbits at the beginning of a leg."""
    size, count = logs.shape
    time, step, earned, travelled = np.zeros((4, count))
    counts = np.zeros((2, count), np.int64)
    spent, measured = np.zeros((size, count)), np.zeros((measures, count))
    ranges = np.exp(logs), np.exp(logs)
    return Orbits(time, step, logs.copy(), spent, earned, measured, travelled, *ranges, *counts)


def taken(orbits: Orbits[Values], lanes: Indices) -> Orbits[Values]:
    return Orbits(*(part[..., lanes] for part in orbits))


def _put(orbits: Orbits[Values], lanes: Indices, moved: Orbits[Values]) -> None:
    for whole, part in zip(orbits, moved, strict=True):
        whole[..., lanes] = part[..., : len(lanes)]
