"""A job written back as a config, which is what a result stores and a checkpoint is tied to."""

from collections.abc import Mapping
from typing import cast

import tomli_w

from sweep.config.job import Job, plain_value
from sweep.grid import Axis
from sweep.inputs.numbers import toml_value
from sweep.model.play import SpecialValue
from sweep.model.strategies.forms import as_config
from sweep.model.strategies.listed import StrategyList
from sweep.model.strategies.strategy import Strategy


def config_text(job: Job, other_keys: Mapping[str, object]) -> str:
    """Return the job and `other_keys` as TOML, spelled the same way however it was typed."""
    config = _model_keys(job) | dict(other_keys)
    is_range_then_list = [axis.kind == "listed" for axis in job.axes] == [False, True]
    if not is_range_then_list:
        return tomli_w.dumps(config)
    # The writer puts tables after lists, which would swap these axes. Dotted keys stay put.
    grid = dict(cast(Mapping[str, object], config.pop("grid")))
    first = job.axes[0].name
    lines = tomli_w.dumps(cast(Mapping[str, object], grid.pop(first))).splitlines()
    dotted = "".join(f'"{first}".{line}\n' for line in lines)
    return f"{tomli_w.dumps(config)}\n[grid]\n{dotted}{tomli_w.dumps(grid)}"


def _model_keys(job: Job) -> dict[str, object]:
    strategies, memory = job.strategies, job.strategies.memory
    config: dict[str, object] = {"game": job.game.name, "strategies": memory.class_name}
    if isinstance(strategies, StrategyList):
        config["strategies"] = [
            as_config(part, memory) if isinstance(part, Strategy) else part.kind
            for part in strategies.parts
        ]
        config["class"] = memory.class_name
    if "epsilon" not in job.swept:
        config["epsilon"] = [plain_value(epsilon) for epsilon in job.epsilons]
    if job.delta not in (1, SpecialValue.SWEPT):
        config["delta"] = plain_value(job.delta)
    if isinstance(job.rounds, int):
        config["rounds"] = job.rounds
    if not memory.rules.informed:
        config["informed"] = False
    config["grid"] = (
        {axis.name: _axis_value(axis) for axis in job.axes}
        | {name: toml_value(value) for name, value in job.binding.fixed.items()}
        | {name: each.text for name, each in job.binding.tied.items()}
    )
    named = {name: strategies.strategy(index) for name, index in job.names.items()}
    named |= job.not_playing
    config["names"] = {name: as_config(each, memory) for name, each in named.items()}
    return config


def _axis_value(axis: Axis) -> object:
    if axis.kind == "listed":
        return list(map(toml_value, axis.listed))
    scale = {"scale": "log"} if axis.kind == "log" else {}
    return {
        "min": toml_value(axis.low),
        "max": toml_value(axis.high),
        "points": axis.points,
        **scale,
    }
