"""What an analysis is: a table of the config, and everything that follows from it.

An analysis reads its settings and estimates their cost. The rest of its work is in three parts,
which differ in what they must import:

- a `Computation` runs kernels, and so needs JAX;
- a `Reporter` turns a result into text, and needs neither JAX nor Matplotlib;
- `Figures` draw a result, and need Matplotlib.

Each part is imported by the method that returns it, so that no command pays for another's imports.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.reporter import Reporter
from sweep.config.job import GridVariable, Job
from sweep.inputs.section import Section
from sweep.reporting.contents import Contents

if TYPE_CHECKING:
    from sweep.analysis.figures import Figures

_Settings = TypeVar("_Settings")


class Cost(NamedTuple):
    """The estimates that --dry-run shows for one analysis, beyond what every job needs."""

    tiles: int = 0
    memory: float = 0
    """The bytes that all its tasks share."""
    disk: float = 0
    """Bytes, checkpoint included."""
    seconds: float = 0
    """The time on one CPU core. The work is taken to spread evenly over all cores."""
    tasks: int = 1
    """How many of its tasks could run at once."""
    task_memory: float = 0
    """The bytes for each running task."""
    helper_seconds: float = 0
    """The part of `seconds` that only helper processes can share."""
    caveat: str = ""
    """Words that follow the time, and say when it may be far longer."""


@dataclass(frozen=True)
class Analysis(ABC, Generic[_Settings]):
    """One analysis of one job."""

    job: Job
    settings: _Settings

    name: ClassVar[str]
    """What --dry-run calls the things that its tiles hold."""
    keys: ClassVar[tuple[str, ...]]
    """Its keys at the top of a config."""
    settings_type: ClassVar[type]
    """The type by which its settings are found in a job."""
    variables: ClassVar[Mapping[str, GridVariable]] = {}
    """Those of its settings that may be given under [grid]."""
    describes_unstable_strategies: ClassVar[bool] = False
    """Whether it has something to show for a strategy that is stable nowhere."""

    @staticmethod
    @abstractmethod
    def read(config: Section, job: Job) -> _Settings | None:
        """Check and return its settings, or None if the config does not ask for this analysis.

        `job` already holds the settings of the analyses that come before it.
        """

    @abstractmethod
    def config(self) -> dict[str, object]:
        """Return the config keys that `read` would turn into these settings."""

    def cost(self) -> Cost:
        return Cost()

    def check_query(self, query: PointQuery) -> None:
        """Refuse what `explain` cannot answer, before JAX is imported."""

    @abstractmethod
    def computation(self) -> Computation: ...

    def reporter(self, contents: Contents) -> Reporter:
        return Reporter(contents)

    def figures(self, contents: Contents) -> "Figures | None":
        return None
