"""Questions about one point. They are checked before JAX is imported to answer them."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from sweep.analyses import analyses_of, grid_variables, job_of
from sweep.analysis.computation import PointQuery
from sweep.commands.source import Config, read_config
from sweep.config import domain
from sweep.config.axes import parameter_value, read_axis_value
from sweep.config.job import GridVariable, Job, plain_value
from sweep.config.overrides import Overrides, assignments
from sweep.engine.tasks import device_kind
from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.numbers import toml_value
from sweep.model.game.table import ParameterBinding
from sweep.model.play import SpecialValue, json_error_rate, read_error_rate
from sweep.reporting import notation
from sweep.reporting.contents import JsonObject


def explain(
    config: Config,
    at: Overrides = (),
    strategy: str | None = None,
    *,
    epsilon: object = None,
    set: Overrides = (),
    device: str = "auto",
) -> JsonObject:
    """What holds at a point and, for a given strategy, why it stands or who invades it.

    `at` gives each swept parameter a value, and may change the others. `epsilon` is any error rate,
    by default the config's first. Returns what `sweep explain --format json` prints.
    """
    return answer(ask(config, at, strategy, epsilon, set), device)


def ask(
    config: Config, at: Overrides, strategy: object, epsilon: object, set: Overrides
) -> PointQuery:
    job, keys = read_config(config, set)
    variables = grid_variables(analyses_of(job))
    given = _given(job, variables, at, epsilon)

    def value(name: str) -> Fraction:
        typed, where = given.pop(name), f"--at {name}"
        for axis in (job.axes[n] for n in job.play(0).chain_axes):
            if axis.name == name:  # outside the box, the chain may have another form
                return read_axis_value(axis, typed, where)
        if name in job.game.parameters:
            return parameter_value(job.game, name, typed, where)
        return variables[name].read(typed, where)

    point, changes = tuple(map(value, job.swept)), dict[str, object]()
    if "epsilon" not in job.swept:
        rate = read_error_rate(given.pop("epsilon", plain_value(job.epsilons[0])), "--epsilon")
        changes[job.config_keys["epsilon"]] = plain_value(rate)
    changes |= {job.config_keys[name]: value(name) for name in list(given)}
    job = job_of(keys, job.source, overrides={"game": job.game} | changes)
    question = PointQuery(job, point, strategy)
    domain.check_expressions(job.game, _binding(question), ())
    for analysis in analyses_of(job):
        analysis.check_query(question)
    return question


def _given(
    job: Job, variables: Mapping[str, GridVariable], at: Overrides, epsilon: object
) -> dict[str, object]:
    """What was typed for each name."""
    given: dict[str, object] = {} if epsilon is None else {"epsilon": epsilon}
    for key, typed in assignments(at, "--at"):
        name = words.match(key, job.game.parameters) or words.choose(
            key, dict.fromkeys([*job.game.parameters, *variables]), "parameter", "--at"
        )
        if name in given:
            raise InputError(f"--at: {name} is given twice. Remove one.")
        given[name] = typed
    for name in job.swept:
        if name not in given:
            raise InputError(f"--at: {name} has no value. Add --at {name}=VALUE.")
    return given


def _binding(question: PointQuery) -> ParameterBinding:
    """With every axis fixed at the point."""
    swept = dict(zip(question.job.swept, question.point, strict=True))
    return replace(question.job.binding.with_fixed(swept), free=(), inside=None)


def _parameters(question: PointQuery) -> dict[str, Fraction]:
    """The value of each of the game's parameters, and of each other axis."""
    job = question.job
    values = zip(job.game.parameters, _binding(question).values(), strict=True)
    return {name: x.at(()) for name, x in values} | dict(
        zip(job.swept, question.point, strict=True)
    )


def answer(question: PointQuery, device: str) -> JsonObject:
    job, device = question.job, device_kind(device)
    play = job.play(0).at(question.point)
    report: JsonObject = {
        "epsilon": json_error_rate(play.epsilon),
        "at": {name: toml_value(value) for name, value in _parameters(question).items()},
        "delta": plain_value(play.delta),
        "among": job.strategies_text,
    }

    import jax

    from sweep.engine.devices import find_devices

    with jax.default_device(find_devices(device)[0]):
        for analysis in analyses_of(job):
            report |= analysis.computation().explain(question, report)
    return report


def explanation(question: PointQuery, report: JsonObject) -> str:
    job = question.job
    values = report["at"] | (
        {"delta": report["delta"]} if job.delta not in (1, SpecialValue.SWEPT) else {}
    )
    rate = "" if "epsilon" in job.swept else notation.error_rate_title(job.epsilons[0])
    parts = [", ".join(filter(None, [values and notation.point_text(values), rate]))]
    parts += filter(
        None, ("\n".join(each.computation().explanation(report)) for each in analyses_of(job))
    )
    return "\n\n".join(parts)
