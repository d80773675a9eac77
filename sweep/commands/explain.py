"""Questions about one point. They are checked before JAX is imported to answer them."""

from dataclasses import replace
from fractions import Fraction

from sweep.analysis import notation
from sweep.analysis.protocol import Question, Report
from sweep.commands.source import Config, read_job
from sweep.config.axes import parameter_value, within
from sweep.config.job import Job, plain_value
from sweep.config.overrides import Overrides, assignments
from sweep.config.players import restore_standard_names
from sweep.config.reader import PLAY_VARIABLES, check_play
from sweep.engine.tasks import device_kind
from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.files import parse_toml
from sweep.inputs.numbers import plain
from sweep.job import job_of
from sweep.model.play import Special, plain_rate, read_rate


def explain(
    config: Config,
    at: Overrides = (),
    strategy: str | None = None,
    *,
    epsilon: object = None,
    set: Overrides = (),
    device: str = "auto",
) -> Report:
    """What holds at a point and, for a given strategy, why it stands or who invades it.

    `at` gives each swept parameter a value, and may change the others. `epsilon` is any error rate,
    by default the config's first. Returns what `sweep explain --format json` prints.
    """
    return answer(ask(config, at, strategy, epsilon, set), device)


def ask(
    config: Config, at: Overrides, strategy: object, epsilon: object, set: Overrides
) -> Question:
    job = read_job(config, set)
    variables = PLAY_VARIABLES | {k: v for each in job.analyses for k, v in each.variables.items()}
    given: dict[str, object] = {} if epsilon is None else {"epsilon": epsilon}
    for key, typed in assignments(at, "--at"):
        name = words.match(key, job.game.parameters) or words.choose(
            key, dict.fromkeys([*job.game.parameters, *variables]), "parameter", "--at"
        )
        if name in given:
            raise InputError(f"--at: {name} is given twice. Remove one.")
        given[name] = typed
    point = []
    for n, axis in enumerate(job.axes):
        if axis.name not in given:
            raise InputError(f"--at: {axis.name} has no value. Add --at {axis.name}=VALUE.")
        typed, where = given.pop(axis.name), f"--at {axis.name}"
        if n in job.play(0).variables:  # outside the box, the chain may have another form
            point.append(within(axis, typed, where))
        elif axis.name in job.game.parameters:
            point.append(parameter_value(job.game, axis.name, typed, where))
        else:
            point.append(variables[axis.name].read(typed, where))
    rate = read_rate(given.pop("epsilon"), "--epsilon") if "epsilon" in given else job.epsilons[0]
    job = _with_fixed(replace(job, epsilons=(rate,)), given)
    check_play(job, job.play(0), "--epsilon")
    question = Question(job, tuple(point), strategy)
    _parameters(question)
    for analysis in job.analyses:
        analysis.check_question(question)
    return question


def _with_fixed(job: Job, given: dict[str, object]) -> Job:
    if not given:
        return job
    config = parse_toml(job.text, job.source)
    if "delta" in given:
        restore_standard_names(config, job)
    for name in given.keys() & set(job.game.parameters):
        given[name] = parameter_value(job.game, name, given[name], f"--at {name}")
    changes: dict[str, object] = {}
    for name, value in given.items():
        tables = [key for key, each in config.items() if isinstance(each, dict) and name in each]
        own = [
            key
            for key in tables
            if key in {each.keys[0] for each in job.analyses if name in each.variables}
        ]
        is_key = name == "delta" and name not in job.game.parameters
        changes[name if is_key else f"{(own or ['grid'])[0]}.{name}"] = value
    return job_of(config, job.source, game=job.game, overrides=changes)


def _parameters(question: Question) -> dict[str, Fraction]:
    """The value of each of the game's parameters, and of each other axis."""
    job = question.job
    swept = dict(zip(job.swept, question.point, strict=True))
    binding = replace(job.binding.with_fixed(swept), free=(), inside=None)
    binding.table(job.game.payoffs)  # which refuses a division by zero
    values = zip(job.game.declared, binding.values(), strict=True)
    return {x.name: x.check(value.at(()), f"--at: {x.name}") for x, value in values} | swept


def answer(question: Question, device: str) -> Report:
    job, device = question.job, device_kind(device)
    play = job.play(0).at(question.point)
    report: Report = {
        "epsilon": plain_rate(play.epsilon),
        "at": {name: plain(value) for name, value in _parameters(question).items()},
        "delta": plain_value(play.delta),
        "among": job.among,
    }

    import jax

    from sweep.engine.devices import find_devices

    with jax.default_device(find_devices(device)[0]):
        for analysis in job.analyses:
            report |= analysis.explain(question, report)
    return report


def explanation(question: Question, report: Report) -> str:
    job = question.job
    values = report["at"] | (
        {"delta": report["delta"]} if job.delta not in (1, Special.SWEPT) else {}
    )
    rate = "" if "epsilon" in job.swept else notation.layer_title(job.epsilons[0])
    parts = [", ".join(filter(None, [values and notation.point_text(values), rate]))]
    parts += filter(None, ("\n".join(each.explanation(job, report)) for each in job.analyses))
    return "\n\n".join(parts)
