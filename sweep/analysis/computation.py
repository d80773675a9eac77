"""The part of an analysis that computes: what `run`, `verify` and `explain` call."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

from sweep.analysis.non_player import NonPlayer
from sweep.analysis.verification import Findings, Verification
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Sink
from sweep.model.game.table import CoefficientTable
from sweep.model.play import Play
from sweep.reporting.contents import JsonObject


class PointQuery(NamedTuple):
    """What `explain` is asked: a point of the parameters, and perhaps a strategy."""

    job: Job
    """The job with one error rate, and with its fixed parameters as the user gave them."""
    point: tuple[Fraction, ...]
    """A value for each axis. It need not be a grid point, nor lie in the box unless the Markov
    chain depends on that axis."""
    strategy: object
    """The strategy as it was typed, or None."""
    non_player: NonPlayer | None = None
    """That strategy, if it is not among the job's."""

    @property
    def playing(self) -> list[object]:
        """The strategy as it was typed, in a list that is empty unless it plays."""
        return [] if self.strategy is None or self.non_player else [self.strategy]

    @property
    def play(self) -> Play:
        """The play at the point, among the job's strategies and any non-player."""
        return self.non_player.play if self.non_player else self.job.play(0).at(self.point)

    @property
    def stage_payoffs(self) -> CoefficientTable:
        """Their values at the point."""
        return self.job.stage_payoffs.at(self.point)


class Computation(ABC):
    """The commands call these methods for each analysis of a job in turn."""

    @abstractmethod
    def compute(self, run: Run) -> None:
        """Complete its tasks. It may read those of the earlier analyses from `run`."""

    @abstractmethod
    def write(self, run: Run, sink: Sink) -> None:
        """Turn its finished tasks into datasets."""

    @abstractmethod
    def verify(self, verification: Verification) -> Findings:
        """Compare its datasets in a result with fresh computations."""

    def newer_values(self, run: Run) -> set[str]:
        """Name the values in its finished tasks that not every format can hold."""
        return set()

    def explain(self, query: PointQuery, report: JsonObject) -> JsonObject:
        """Return its keys of the JSON of `explain`. `report` holds the earlier analyses' keys."""
        return {}

    def explanation(self, report: JsonObject) -> list[str]:
        """Return its lines of the text of `explain`, given the whole JSON."""
        return []
