"""`verify`, on results that were written wrong and so match their digests."""

import numpy as np
import pytest

import sweep
from sweep.engine.writer import Writer
from sweep.population import verify
from sweep.population.finite import solve
from tests.population.jobs import RESOURCE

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
    array, whole = Writer.array, Writer._whole

    def wrong_array(self, name, axes, tiling, dtype, chunks, **options):
        chunks = ((n, spoilt(x) if name == dataset else x) for n, x in chunks)
        array(self, name, axes, tiling, dtype, chunks, **options)

    def wrong_table(self, name, values, attributes):
        return whole(self, name, spoilt(values) if name == dataset else values, attributes)

    monkeypatch.setattr(Writer, "array", wrong_array)
    monkeypatch.setattr(Writer, "_whole", wrong_table)
    monkeypatch.setattr(verify, "_SECONDS_TO_REPEAT", 0)
    report = sweep.verify(run(JOB), quiet=True)
    assert not report["altered"]
    assert any(dataset in fault for fault in report["faults"])


def test_a_fault_in_the_kernel_is_caught_though_it_repeats(run, monkeypatch):
    real = solve.small_shares

    def biased(matrices, size, selection, long):
        return real(matrices, size, selection * 1.00001, long=long)

    monkeypatch.setattr(solve, "small_shares", biased)
    assert any("abundance holds" in fault for fault in sweep.verify(run(JOB), quiet=True)["faults"])
