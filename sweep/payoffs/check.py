"""Checking stored pair payoffs: all of them by the kernel, and a sample by the exact solver."""

from sweep.analysis.audit import Audit, Comparison
from sweep.analysis.protocol import Findings
from sweep.model.markov.chains import Chains
from sweep.model.markov.exact import ExactPayoffs
from sweep.payoffs import tasks
from sweep.payoffs.analysis import Payoffs


def verify(audit: Audit, settings: Payoffs) -> Findings:
    job = audit.contents.job
    play, table = settings.play(job), settings.table(job)
    tolerance = float(Chains(play).payoff_error(table.coefficients).max())
    comparison = Comparison(audit.contents, tolerance)
    tasks.write(
        job, settings, lambda n: tasks.slab(job, settings, n)[0], audit.run.progress, comparison
    )
    checked = f"Pair payoffs: all computed again, and {audit.samples} pairs solved exactly"
    findings = Findings([checked], comparison.faults)
    if findings.faults:
        return findings
    exact, stored = ExactPayoffs(play, table), audit.contents.array("pair_payoff")
    pairs = audit.random.integers(job.strategies.size, size=(audit.samples, 2))
    for focal, opponent in pairs.tolist():
        right = [
            float(exact.series(x, 1)[0].at(())) for x in exact.average(focal, opponent).ratios()
        ]
        if not (abs(stored[:, focal, opponent] - right) <= tolerance).all():
            findings.faults.append(f"pair_payoff of #{focal} against #{opponent} should be {right}")
    return findings
