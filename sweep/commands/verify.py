"""Checking a result file against its digests and against fresh computations."""

import tempfile
from pathlib import Path

import numpy as np

from sweep.analyses import analyses_of, open_result
from sweep.analysis.header import write_header
from sweep.analysis.verification import DatasetComparison, Verification
from sweep.commands.batch import workers_for
from sweep.engine.checkpoint import Run
from sweep.inputs.files import PathLike, as_path
from sweep.inputs.numbers import read_integer
from sweep.progress import Progress
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import comma_list


def verify(
    result: PathLike,
    *,
    epsilon: object = None,
    samples: int = 16,
    seed: int = 0,
    device: str = "auto",
    quiet: bool = False,
) -> JsonObject:
    """Check every dataset of a result. What is dear is checked at `samples` points of each layer.

    The returned "ok" is false if a value is wrong ("faults") or fails its digest ("altered").
    """
    contents, progress = open_result(as_path(result, "result"), tolerant=True), Progress(quiet)
    samples = read_integer(samples, 0, 1000, "--samples")
    random = np.random.default_rng(read_integer(seed, 0, 2**32 - 1, "--seed"))
    job, layers, header = contents.job, contents.layers(epsilon), DatasetComparison(contents)
    contents.file.check_array_digests()
    write_header(job, header)
    with tempfile.TemporaryDirectory() as folder, workers_for(device, None, progress) as workers:
        run = Run(Path(folder), job.identity, workers, progress)
        found = [
            each.computation().verify(Verification(contents, layers, samples, random, run))
            for each in analyses_of(job)
        ]
    faults = header.faults + [fault for each in found for fault in each.faults]
    return {
        "result": str(contents.file.path),
        "ok": not (faults or contents.file.altered),
        "altered": sorted(contents.file.altered),
        "checked": [line for each in found for line in each.checked],
        "faults": faults,
    } | {key: value for each in found for key, value in each.report.items()}


def verification(report: JsonObject) -> str:
    lines = [*report["checked"], *(f"  {fault}" for fault in report["faults"])]
    if report["altered"]:
        lines.append(
            f"Changed since they were written (digest mismatch): {comma_list(report['altered'])}"
        )
    return "\n".join([*lines, f"{report['result']}: {'OK' if report['ok'] else 'FAILED'}"])
