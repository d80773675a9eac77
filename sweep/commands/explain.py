"""`sweep explain`: what holds at one point of the parameters."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from sweep.analyses import analyses_of, grid_variables, job_of
from sweep.analysis.computation import PointQuery
from sweep.analysis.non_player import find_non_player
from sweep.commands.source import Config, read_config
from sweep.config import domain
from sweep.config.axes import parameter_value, read_axis_value
from sweep.config.job import GridVariable, Job, plain_value
from sweep.config.overrides import Overrides, assignments
from sweep.engine.tasks import device_kind
from sweep.errors import InputError
from sweep.inputs import warnings, words
from sweep.inputs.numbers import toml_value
from sweep.model.game.table import ParameterBinding
from sweep.model.play import ErrorRate, SpecialValue, json_error_rate, read_error_rate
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
    """Say what holds at one point and, given a strategy, why it is stable or who invades it.

    `at` gives each swept parameter a value, and may change the others. The strategy need not be
    among the job's. `epsilon` is any error rate, by default the config's first. The result is what
    `sweep explain --format json` prints.
    """
    return answer_query(read_query(config, at, strategy, epsilon, set), device)


@warnings.shown()
def read_query(
    config: Config, at: Overrides, strategy: object, epsilon: object, set: Overrides
) -> PointQuery:
    """Check the arguments of `explain`, and apply them to the job."""
    job, keys = read_config(config, set)
    variables = grid_variables(analyses_of(job))
    typed = _typed_values(job, variables, at, epsilon)
    chain_axes = {job.axes[n].name: job.axes[n] for n in job.play(0).chain_axes}

    def read_value(name: str) -> Fraction:
        where = f"--at {name}"
        # Outside the box, the chain may have other nodes. The rounds have no effect on those.
        if name in chain_axes and not (name == "rounds" and job.rounds is SpecialValue.SWEPT):
            return read_axis_value(chain_axes[name], typed[name], where)
        if name in job.game.parameters:
            return parameter_value(job.game, name, typed[name], where)
        return variables[name].read(typed[name], where)

    point = tuple(map(read_value, job.swept))
    changes: dict[str, object] = {"game": job.game}
    if "epsilon" not in job.swept:
        rate = read_error_rate(typed.pop("epsilon", plain_value(job.epsilons[0])), "--epsilon")
        changes[job.config_keys["epsilon"]] = _error_rates(job, rate)
    changes |= {job.config_keys[name]: read_value(name) for name in typed if name not in job.swept}

    query = PointQuery(job_of(keys, job.source, overrides=changes), point, strategy)
    domain.check_expressions(job.game, _binding_at_point(query), ())
    query = query._replace(non_player=find_non_player(query.job, strategy, point))
    for analysis in analyses_of(query.job):
        analysis.check_query(query)
    return query


def _error_rates(job: Job, rate: ErrorRate) -> object:
    """Return `epsilon` for the query, which reads only the first layer.

    Listed strategies may differ only in their openings, which in endless play they have only while
    one layer is "none". So that layer is kept.
    """
    has_layers = len(job.epsilons) > 1 and rate is not SpecialValue.NONE
    if has_layers and SpecialValue.NONE in job.epsilons and job.play(0).is_endless:
        return [plain_value(rate), "none"]
    return plain_value(rate)


def _typed_values(
    job: Job, variables: Mapping[str, GridVariable], at: Overrides, epsilon: object
) -> dict[str, object]:
    """Return what --at and --epsilon give for each name. Every swept parameter must be there."""
    typed: dict[str, object] = {} if epsilon is None else {"epsilon": epsilon}
    known = dict.fromkeys([*job.game.parameters, *variables])
    for key, value in assignments(at, "--at"):
        name = words.match(key, job.game.parameters) or words.choose(
            key, known, "parameter", "--at"
        )
        if name in typed:
            raise InputError(f"--at: {name} is given twice. Remove one.")
        typed[name] = value
    for name in job.swept:
        if name not in typed:
            raise InputError(f"--at: {name} has no value. Add --at {name}=VALUE.")
    return typed


def _swept_values(query: PointQuery) -> dict[str, Fraction]:
    return dict(zip(query.job.swept, query.point, strict=True))


def _binding_at_point(query: PointQuery) -> ParameterBinding:
    return replace(query.job.binding.with_fixed(_swept_values(query)), free=(), inside=None)


def answer_query(query: PointQuery, device: str) -> JsonObject:
    """Return the JSON of `explain`."""
    job, device = query.job, device_kind(device)
    play = job.play(0).at(query.point)
    parameters = zip(job.game.parameters, _binding_at_point(query).values(), strict=True)
    values = {name: value.at(()) for name, value in parameters} | _swept_values(query)
    report: JsonObject = {
        "epsilon": json_error_rate(play.epsilon),
        "at": {name: toml_value(value) for name, value in values.items()},
        "delta": plain_value(play.delta),
        "among": job.strategies_text,
    }
    if isinstance(play.rounds, int):
        report["rounds"] = play.rounds
    # JAX is imported only now, so that a refusal is quick.
    import jax

    from sweep.engine.devices import find_devices

    with jax.default_device(find_devices(device)[0]):
        for analysis in analyses_of(job):
            report |= analysis.computation().explain(query, report)
    return report


def explanation(query: PointQuery, report: JsonObject) -> str:
    """Turn the JSON of `explain` into its text."""
    job, values = query.job, dict(report["at"])
    if job.delta not in (1, SpecialValue.SWEPT):
        values["delta"] = report["delta"]
    if isinstance(job.rounds, int):
        values["rounds"] = job.rounds
    heading = [notation.point_text(values)] if values else []
    if "epsilon" not in job.swept:
        heading.append(notation.error_rate_title(job.epsilons[0]))
    paragraphs = [", ".join(heading)]
    for analysis in analyses_of(job):
        if lines := analysis.computation().explanation(report):
            paragraphs.append("\n".join(lines))
    return "\n\n".join(paragraphs)
