"""What an analysis is: one folder that holds a table of the config and all that follows from it.

An instance holds the settings, and its methods are the hooks that the commands call, for a job's
analyses in order. A hook imports its own modules when it is called, so that reading a config or a
result needs neither JAX nor Matplotlib.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from sweep.analysis.contents import Contents
from sweep.arrays import Indices
from sweep.config.job import Job, Variable
from sweep.inputs.section import Section

if TYPE_CHECKING:
    from sweep.analysis.audit import Audit
    from sweep.drawing.canvas import Draw
    from sweep.drawing.exhibits import Family, Field
    from sweep.drawing.view import View
    from sweep.engine.checkpoint import Run
    from sweep.engine.writer import Sink

Report = dict[str, Any]
"""Whatever becomes JSON."""


class Cost(NamedTuple):
    """Estimates for --dry-run, beyond what every job needs."""

    tiles: int = 0
    memory: float = 0
    """Bytes, for all cores together."""
    disk: float = 0
    """Bytes, checkpoint included."""
    seconds: float = 0
    """On one CPU core. The work is taken to spread over all."""


class Question(NamedTuple):
    """What `explain` asks. The job has one layer, and its fixed parameters are the asker's."""

    job: Job
    point: tuple[Fraction, ...]
    """A value for each axis. It need not be on the grid, nor for a payoff parameter in the box."""
    strategy: object
    """As typed, or None."""


@dataclass
class Findings:
    """What `verify` learned of one analysis."""

    checked: list[str] = field(default_factory=list)
    """A line for each check, that says how it was made."""
    faults: list[str] = field(default_factory=list)
    report: Report = field(default_factory=dict)


class Analysis(ABC):
    name: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    """Its keys at the top of a config."""
    variables: ClassVar[Mapping[str, Variable]] = {}
    """Its settings that may stand in [grid]. They turn up in `job.swept` or `job.pinned`."""

    lists_any_strategy: ClassVar[bool] = False
    """Whether `show --strategy` has something to say of a strategy that is stable nowhere."""

    @classmethod
    @abstractmethod
    def read(cls, file: Section, job: Job) -> Self | None:
        """The settings, or None if the config does not ask for it. `job` has those before it."""

    @property
    def in_release_1(self) -> bool:
        """Whether release 1.0 accepts these settings as they were typed."""
        return False

    @abstractmethod
    def config(self, job: Job) -> dict[str, object]:
        """The keys that `read` reads as these settings."""

    @abstractmethod
    def cost(self, job: Job) -> Cost: ...

    @abstractmethod
    def compute(self, job: Job, run: "Run") -> None:
        """Complete its tasks. Those of the analyses before it can be read from `run`."""

    @abstractmethod
    def write(self, job: Job, run: "Run", sink: "Sink") -> None:
        """Turn its finished tasks into datasets."""

    @abstractmethod
    def verify(self, audit: "Audit") -> Findings: ...

    def among(self, job: Job) -> str:
        """Whom its results are about, in words. Empty if it has nothing to say of strategies."""
        return job.among

    def summary(self, contents: Contents) -> str:
        """A few words on the result."""
        return ""

    def text(self, contents: Contents, layer: int, strategies: Sequence[str]) -> str:
        """Its part of `show` for one layer. `strategies` are those picked, as typed."""
        return ""

    def latex(self, contents: Contents, layer: int, strategies: Sequence[str]) -> str:
        return ""

    def records(self, contents: Contents, layer: int, strategies: Sequence[str]) -> list[Report]:
        """Its entries of the list that `show --format json` prints."""
        return []

    def sheet(
        self, contents: Contents, layers: Sequence[int], strategies: Sequence[str]
    ) -> list[list[object]]:
        """Its table of `show --format csv`, headings first. The command makes text inert."""
        return []

    def at(self, contents: Contents, layer: int, indices: Sequence[Indices]) -> Report:
        """Its keys of `Result.at`. Each axis has one index."""
        return {}

    def check_question(self, question: Question) -> None:  # noqa: B027
        """Refuse what `explain` cannot answer, before JAX is imported."""

    def explain(self, question: Question, report: Report) -> Report:
        """Its keys of `explain`, given those so far."""
        return {}

    def explanation(self, job: Job, report: Report) -> list[str]:
        """Its lines of `explain`."""
        return []

    def figures(self, view: "View") -> dict[str, "Draw | None"]:
        """Every kind of figure that it has, with None for those that this result lacks."""
        return {}

    def exhibits(self, view: "View") -> list["Family | Field"]:
        """What the HTML page shows of it."""
        return []

    def cast(self, view: "View") -> list[str]:
        """The strategies that deserve the best colours, in order, whatever the view picks."""
        return []
