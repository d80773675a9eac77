"""`verify`, on results that were written wrong and so match their digests."""

import numpy as np
import pytest

import sweep
from sweep.analyses import job_of
from sweep.engine.writer import Writer
from sweep.population import verify_plan
from sweep.population.finite import solver
from sweep.population.finite import verify as finite_verify
from sweep.population.methods import method_of
from sweep.population.settings import PopulationSettings
from tests.population.jobs import FIXED, RESOURCE

JOB = RESOURCE | {
    "informed": False,
    "grid": {"b1": [1.5, 1.8], "b2": 1.3, "c": 1},
    "population": {"size": 100, "selection": 0.1, "invasion": {"b1": 1.6}},
}
DATASETS = """
    mean_payoff mean_action mean_environment abundance leader leader_abundance population_mark
    member member_name rank environment invasion_strategy invasion_abundance fixation
"""


def spoilt(values):
    values = np.array(values)
    values.flat[-1] += {"O": "'", "f": 1e-7}.get(values.dtype.kind, 1)
    return values


def test_a_right_result_passes_and_says_how(donation_map, cli):
    status, text, _ = cli("verify", donation_map.path, "--samples", 2)
    assert status == 0, text
    assert "4 points recomputed by a separate elimination" in text


@pytest.mark.parametrize("dataset", DATASETS.split())
def test_any_wrong_dataset_fails(run, monkeypatch, dataset):
    array, whole = Writer.array, Writer._write_whole

    def wrong_array(self, name, axes, tiling, dtype, chunks, **options):
        chunks = ((n, spoilt(x) if name == dataset else x) for n, x in chunks)
        array(self, name, axes, tiling, dtype, chunks, **options)

    def wrong_table(self, name, values, attributes):
        return whole(self, name, spoilt(values) if name == dataset else values, attributes)

    monkeypatch.setattr(Writer, "array", wrong_array)
    monkeypatch.setattr(Writer, "_write_whole", wrong_table)
    monkeypatch.setattr(verify_plan, "_MOST_SECONDS_TO_SOLVE_AGAIN", 0)
    report = sweep.verify(run(JOB), quiet=True)
    assert not report["altered"]
    assert any(dataset in fault for fault in report["faults"])


@pytest.mark.long
@pytest.mark.parametrize("sums_every_pair", [True, False])
def test_a_fault_in_the_kernel_is_caught_though_it_repeats(run, monkeypatch, sums_every_pair):
    if not sums_every_pair:
        monkeypatch.setattr(finite_verify, "MOST_TERMS", 1000)
    monkeypatch.setattr(finite_verify, "eliminated_abundances", None)  # It is the run's own.
    assert sweep.verify(run(JOB), quiet=True)["ok"]
    real = solver.side_by_side_abundances

    def biased(matrices, size, selection):
        return real(matrices, size, selection * 1.00001)

    monkeypatch.setattr(solver, "side_by_side_abundances", biased)
    assert any("abundance holds" in fault for fault in sweep.verify(run(JOB), quiet=True)["faults"])


@pytest.mark.parametrize(
    ("strategies", "is_separate"), [("unconditional", True), ("reactive", False)]
)
def test_an_elimination_is_called_separate_only_if_it_is(strategies, is_separate):
    config = FIXED | {
        "game": "crowdsourcing",
        "strategies": strategies,
        "grid": {"d": 0.2, "q": 0.1},
    }
    job = job_of(config, "config")
    method = method_of(job, job.find(PopulationSettings))
    verifier = finite_verify.ChainVerifier(method, is_after_release_2_0=True)
    assert ("separate" in verifier.description) == verifier.is_independent == is_separate
