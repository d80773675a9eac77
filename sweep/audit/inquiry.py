"""The exact verdict at one point.

With every parameter filled in, a coefficient that vanishes at the point is the zero function, so
the ordinary search goes on to the next order or the second condition by itself. The same search on
a tiny box around the point gives the label that a map would show, and tells whether a border
passes through.
"""

from collections.abc import Mapping
from fractions import Fraction
from itertools import chain, permutations
from typing import Any

import jax

from sweep.algebra.formula import holds
from sweep.algebra.polynomial import Box
from sweep.algebra.reals import rational_point, sign_at
from sweep.audit.ranking import Standing, most_threatening, status
from sweep.batch.devices import find_devices
from sweep.config.model import BasinSettings, Job
from sweep.dynamics.basins import basin_shares
from sweep.dynamics.games import Games
from sweep.ess.catalogue import SelfPlay, find_regions
from sweep.ess.contest import Contest
from sweep.inputs.numbers import plain
from sweep.progress import Progress

_QUIET = Progress(quiet=True)


def inquire(
    job: Job, epsilon: Fraction, values: Mapping[str, Fraction], resident: int | None, device: str
) -> dict[str, Any]:
    with jax.default_device(find_devices(device)[0]):
        inquiry = _Inquiry(job, epsilon, values)
        report = inquiry.overview()
        if job.basins:
            report |= inquiry.basins(job.basins)
        return report if resident is None else report | inquiry.verdict(resident)


class _Inquiry:
    def __init__(self, job: Job, epsilon: Fraction, values: Mapping[str, Fraction]) -> None:
        self.job = job
        self.epsilon = epsilon
        self.values = values
        self.point = rational_point([values[name] for name in job.swept])
        fixed = {name: value for name, value in values.items() if name not in job.swept}
        reach = Fraction(1, 2**40)
        around = Box.of([(values[name] - reach, values[name] + reach) for name in job.swept])
        self.here = Contest(job.strategies, epsilon, job.game.payoff_table((), values), Box.of([]))
        self.near = Contest(
            job.strategies, epsilon, job.game.payoff_table(job.swept, fixed), around
        )
        self.stable = list(find_regions(self.here, _QUIET))

    def _names(self, strategies: list[int]) -> list[str]:
        return [self.job.name_of(strategy) for strategy in strategies]

    def overview(self) -> dict[str, Any]:
        regions = find_regions(self.near, _QUIET)
        labelled = [strategy for strategy in regions if holds(regions[strategy], self.point)]
        borders = [each.polynomial for each in chain(*chain(*regions.values()))]
        leads = (self.near.superiority(*pair) for pair in permutations(labelled, 2))
        borders += [self.near.polynomial(lead.vector) for lead in leads if lead]
        self_play = SelfPlay(self.job.strategies, self.epsilon, self.here.table)
        return {
            "epsilon": float(self.epsilon),
            "at": {name: plain(value) for name, value in self.values.items()},
            "ess": self._names(self.stable),
            "efficient": self._names(self.here.efficient_at(self.stable, self.point)),
            "self_payoff": {self.job.name_of(each): self_play.payoff(each) for each in self.stable},
            "on_border": labelled != self.stable
            or any(sign_at(border, self.point) == 0 for border in borders),
            "label": {
                "ess": self._names(labelled),
                "efficient": self._names(self.near.efficient_at(labelled, self.point)),
            },
        }

    def basins(self, settings: BasinSettings) -> dict[str, Any]:
        epsilon = settings.dynamics_epsilon(self.epsilon)
        game = Games(self.job.strategies, epsilon, self.here.table).at(self.stable, ())
        *won, undecided = basin_shares(game[None], settings)[0].tolist()
        return {
            "basin": dict(zip(self._names(self.stable), won, strict=True)),
            "basin_undecided": undecided,
            "basin_epsilon": float(epsilon),
            "basin_sampling_error": settings.sampling_error if len(won) > 3 else None,
        }

    def verdict(self, resident: int) -> dict[str, Any]:
        standings = most_threatening(self.here, resident)
        invaders = [each for each in standings if each.margin < 0]
        return {
            "strategy": self.job.strategies.spell(resident),
            "strategy_name": self.job.name_of(resident),
            "status": status(standings),
            "invaders": [self._mutant(resident, each) for each in invaders],
            "rivals": [] if invaders else [self._mutant(resident, each) for each in standings],
        }

    def _mutant(self, resident: int, standing: Standing) -> dict[str, Any]:
        general = self.near.margin(resident, standing.mutant)
        return {
            "strategy": self.job.strategies.spell(standing.mutant),
            "strategy_name": self.job.name_of(standing.mutant),
            "ess_condition": standing.condition,
            "order": standing.order if standing.condition and not self.epsilon else None,
            "advantage": float(-standing.margin),
            "on_border": general is not None
            and sign_at(self.near.polynomial(general.lead.vector), self.point) == 0,
        }
