"""The datasets that every result has: its job and its axes."""

import numpy as np

from sweep.config.job import Job, error_rates_as_floats
from sweep.engine.writer import Sink


def write_header(job: Job, sink: Sink) -> None:
    """Write the config, the game, and the coordinates of the layers, the grid and the actions."""
    texts = {"config": job.text, "game": job.game.text}
    sink.attributes(texts)
    for name, text in texts.items():
        sink.table(name, [], text)
    sink.axis(
        job.layer_axis,
        np.arange(1) if "epsilon" in job.swept else error_rates_as_floats(job.epsilons),
    )
    for axis in job.axes:
        scale = {} if axis.kind == "linear" else {"scale": axis.kind}
        sink.axis(axis.name, axis.values(), long_name=job.labels[axis.name], **scale)
    sink.axis("action", job.game.actions)
