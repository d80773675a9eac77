"""The settings of the pair payoffs: the config's table [payoffs]."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from sweep.config.axes import read_axis_value
from sweep.config.job import Job
from sweep.grid import Tiling
from sweep.inputs.section import Section
from sweep.model import checks
from sweep.model.game.table import CoefficientTable
from sweep.model.play import ErrorRate, Play, SpecialValue, read_error_rate
from sweep.payoffs.pairs import check_tensor

OTHER_RATES = "Payoffs are stored for this error rate only. For another, set payoffs.epsilon."

_TILE_SIDE = 128


@dataclass(frozen=True)
class PayoffSettings:
    """At which values of the Markov chain's variables the payoffs of all pairs are stored."""

    epsilon: ErrorRate
    held: Mapping[str, Fraction]
    """A value for each other axis that the chain depends on."""

    def play(self, job: Job) -> Play:
        """Return the play at the held values. The other axes do not affect it."""
        point = [self.held.get(axis.name, axis.value(0)) for axis in job.axes]
        return job.play_with(self.epsilon).at(point)

    def stage_payoffs(self, job: Job) -> CoefficientTable:
        """Return a round's payoffs as polynomials in the swept parameters that are not held."""
        free = [name for name in job.swept if name in job.game.parameters and name not in self.held]
        if tuple(free) == job.swept and not job.stage_payoffs.has_denominator:
            return job.stage_payoffs  # which a large game is slow to build again
        binding = replace(job.binding.with_fixed(self.held), free=tuple(free), inside=None)
        return binding.table(job.game.payoffs)

    def tiling(self, job: Job) -> Tiling:
        """Cut the tensor (monomial, focal, opponent) into tiles that hold every monomial."""
        monomials, size = len(self.stage_payoffs(job).monomials), job.strategies.size
        side = min(size, _TILE_SIDE)
        return Tiling((monomials, size, size), (monomials, side, side))


def read_settings(config: Section, job: Job) -> PayoffSettings | None:
    """Check and return the settings, or None if the config has no [payoffs]."""
    if "payoffs" not in config:
        return None
    job.strategies.check_listable(config.where("payoffs"), "Remove this table, or list some.")
    axes = [job.axes[n] for n in job.play_with(SpecialValue.NONE).chain_axes]
    names = [axis.name for axis in axes]
    table = config.section("payoffs").with_checked_keys(["epsilon", *names])
    required = ["epsilon", *names] if "epsilon" in job.swept else names
    for name in required:
        if name not in table:
            raise table.error(
                name,
                "is missing. Payoffs are stored as polynomials in the game's parameters, and they "
                f"are not polynomials in {name}. Say at which {name} to store them.",
            )
    epsilon = job.epsilons[0]
    if "epsilon" in table:
        if isinstance(table.values["epsilon"], list | tuple):
            raise table.error("epsilon", "takes one rate. For a second, run the job again.")
        epsilon = read_error_rate(table.values["epsilon"], table.where("epsilon"))
    held = {
        axis.name: read_axis_value(axis, table.values[axis.name], table.where(axis.name))
        for axis in axes
    }
    settings, size = PayoffSettings(epsilon, held), job.strategies.size
    checks.check_play(settings.play(job), job.name_of, table.where("epsilon"))
    check_tensor(settings.stage_payoffs(job), size, size, table.where())
    return settings
