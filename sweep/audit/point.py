"""Checking a question about one point, before JAX is imported to answer it."""

from fractions import Fraction
from typing import Any

from sweep.config.model import Job
from sweep.config.overrides import Overrides, assignments
from sweep.config.reader import parameter_value
from sweep.errors import InputError
from sweep.inputs import words
from sweep.store.source import Config, read_job


def explain(
    config: Config,
    at: Overrides,
    strategy: str | None = None,
    *,
    epsilon: object = None,
    set: Overrides = (),
    device: str = "auto",
) -> dict[str, Any]:
    """The ESSs at a point and, for a given strategy, why it stands or who invades it.

    `at` gives each swept parameter a value. `epsilon` is any error rate, by default the config's
    first. Returns what `sweep explain --format json` prints.
    """
    job = read_job(config, set)
    rate = job.epsilons[0] if epsilon is None else job.strategies.error_rate(epsilon, "--epsilon")
    values = _values(job, at)
    resident = None if strategy is None else job.find_strategy(strategy, "--strategy")

    from sweep.audit.inquiry import inquire

    return inquire(job, rate, values, resident, device)


def _values(job: Job, at: Overrides) -> dict[str, Fraction]:
    given: dict[str, Fraction] = {}
    for key, typed in assignments(at, "--at"):
        name = words.choose(key, job.game.parameters, "parameter", "--at")
        if name in given:
            raise InputError(f"--at: {name} is given twice. Remove one.")
        given[name] = parameter_value(job.game, name, typed, f"--at {name}")
    for name in job.swept:
        if name not in given:
            raise InputError(f"--at: {name} has no value. Add --at {name}=VALUE.")
    return {name: {**job.fixed, **given}[name] for name in job.game.parameters}
