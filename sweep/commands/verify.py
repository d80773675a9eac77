"""`sweep verify`: checking a result file against its digests and against fresh computations."""

from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sweep.analyses import analyses_of, open_result
from sweep.analysis.comparison import DatasetComparison
from sweep.analysis.header import write_header
from sweep.analysis.verification import Coverage, Findings, Verification
from sweep.commands.batch import workers_for
from sweep.commands.estimate import needs_of
from sweep.engine.checkpoint import Run
from sweep.inputs.files import PathLike, as_path
from sweep.inputs.numbers import read_integer
from sweep.inputs.words import format_count
from sweep.progress import Progress
from sweep.reporting.contents import Contents, JsonObject
from sweep.reporting.notation import comma_list, paragraph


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

    What is too costly to recompute everywhere is recomputed at `samples` random points for each
    error rate, and checked for consistency at the others. The returned "ok" is false if a value is
    wrong ("faults") or fails its digest ("altered"). "checked" says how each check was made, and
    "datasets" how much of each dataset was recomputed. "warnings" lists doubts that do not show a
    value to be wrong.
    """
    contents = open_result(as_path(result, "result"), tolerant=True)
    samples = read_integer(samples, 0, 1000, "--samples")
    random = np.random.default_rng(read_integer(seed, 0, 2**32 - 1, "--seed"))
    job, layers, progress = contents.job, contents.layers(epsilon), Progress(quiet)

    findings = _verify_header_and_digests(contents)
    allowance = needs_of(job).allowance
    with TemporaryDirectory() as folder, workers_for(device, None, allowance, progress) as workers:
        run = Run(Path(folder), job.identity, workers, progress)
        verification = Verification(contents, layers, samples, random, run)
        for analysis in analyses_of(job):
            findings.extend(analysis.computation().verify(verification))
    stored = [*contents.file.tables, *contents.file.arrays]
    if unchecked := [name for name in stored if name not in findings.coverage]:
        findings.faults.append(f"these datasets could not be checked: {comma_list(unchecked)}")
    return {
        "result": str(contents.file.path),
        "ok": not (findings.faults or contents.file.altered),
        "altered": sorted(contents.file.altered),
        "checked": findings.checked,
        "datasets": {
            name: each._asdict() | {"consistency_only": each.total - each.recomputed}
            for name, each in findings.coverage.items()
        },
        "faults": findings.faults,
        "warnings": findings.warnings,
        **findings.report,
    }


def _verify_header_and_digests(contents: Contents) -> Findings:
    """Compare the job and its axes, and note in the file's `altered` what fails its digest."""
    contents.file.check_array_digests()
    chunk_count = sum(len(array.tiling) for array in contents.file.arrays.values())
    comparison = DatasetComparison(contents)
    write_header(contents.job, comparison)
    comparison.axis("chunk_id", np.arange(chunk_count))
    comparison.findings.coverage["chunk_digest"] = Coverage("value", chunk_count, chunk_count)
    return comparison.findings


def verification_text(report: JsonObject) -> str:
    """Turn what `verify` returns into what the command prints."""
    names_by_sentence = defaultdict(list)
    for name, coverage in report["datasets"].items():
        names_by_sentence[_coverage_text(coverage)].append(name)
    lines = [*report["checked"], ""] if report["checked"] else []
    for sentence, names in names_by_sentence.items():
        lines += [f"{sentence}:", paragraph(comma_list(names), "  ")]
    lines.append("")
    if report["warnings"]:
        lines += ["Warnings:", *(paragraph(warning, "  ") for warning in report["warnings"])]
    if report["faults"]:
        lines += ["Faults:", *(f"  {fault}" for fault in report["faults"])]
    if report["altered"]:
        lines.append(
            f"Changed since they were written (digest mismatch): {comma_list(report['altered'])}"
        )
    return "\n".join([*lines, f"{report['result']}: {'OK' if report['ok'] else 'FAILED'}"])


def _coverage_text(coverage: JsonObject) -> str:
    """Return the heading for the datasets that have this item in the report's "datasets"."""
    recomputed, independent = coverage["recomputed"], coverage["independent"]
    rest, whole = coverage["consistency_only"], format_count(coverage["total"], coverage["unit"])
    if rest and not recomputed:
        return f"Only checked for consistency, at {whole}"
    if not independent:
        code = "by the job's own code"
    elif independent == recomputed:
        code = "by separate code"
    else:
        code = f"{independent:,} of them by separate code"
    if rest:
        return (
            f"Recomputed at {recomputed:,} of {whole}, {code}; "
            f"only checked for consistency at the other {rest:,}"
        )
    if coverage["unit"] == "value":
        return f"Recomputed in full, {code}"
    return f"Recomputed in full ({whole}), {code}"
