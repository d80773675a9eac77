"""`sweep verify`: checking a result file against its digests and against fresh computations."""

import tempfile
from pathlib import Path

import numpy as np

from sweep.analyses import analyses_of, open_result
from sweep.analysis.header import write_header
from sweep.analysis.verification import DatasetComparison, Verification
from sweep.commands.batch import workers_for
from sweep.commands.estimate import needs_of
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
    """Check every dataset of a result, against its digest and against fresh computations.

    What is too costly to recompute everywhere is checked at `samples` random points for each error
    rate. The returned "ok" is false if a value is wrong ("faults") or fails its digest ("altered").
    """
    contents = open_result(as_path(result, "result"), tolerant=True)
    samples = read_integer(samples, 0, 1000, "--samples")
    random = np.random.default_rng(read_integer(seed, 0, 2**32 - 1, "--seed"))
    job, layers, progress = contents.job, contents.layers(epsilon), Progress(quiet)
    contents.file.check_array_digests()
    header = DatasetComparison(contents)
    write_header(job, header)

    checked: list[str] = []
    faults = list(header.faults)
    other_keys: JsonObject = {}
    allowance = needs_of(job).allowance
    with (
        tempfile.TemporaryDirectory() as folder,
        workers_for(device, None, allowance, progress) as workers,
    ):
        run = Run(Path(folder), job.identity, workers, progress)
        verification = Verification(contents, layers, samples, random, run)
        for analysis in analyses_of(job):
            findings = analysis.computation().verify(verification)
            checked += findings.checked
            faults += findings.faults
            other_keys |= findings.report
    return {
        "result": str(contents.file.path),
        "ok": not (faults or contents.file.altered),
        "altered": sorted(contents.file.altered),
        "checked": checked,
        "faults": faults,
        **other_keys,
    }


def verification_text(report: JsonObject) -> str:
    """Turn what `verify` returns into what the command prints."""
    lines = [*report["checked"], *(f"  {fault}" for fault in report["faults"])]
    if report["altered"]:
        lines.append(
            f"Changed since they were written (digest mismatch): {comma_list(report['altered'])}"
        )
    return "\n".join([*lines, f"{report['result']}: {'OK' if report['ok'] else 'FAILED'}"])
