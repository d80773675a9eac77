import shutil

import h5py
import pytest

import sweep
from sweep.commands import batch
from sweep.commands.verify import verification_text
from sweep.stability.search import screen
from tests.helpers import EVERYTHING
from tests.population.jobs import FIXED


def test_an_untouched_result_passes(everything, cli):
    status, text, _ = cli("verify", everything.path)
    assert status == 0
    assert text.count("0 mismatched") == 2


@pytest.mark.long
def test_the_papers_diagram_passes_with_border_points(run):
    result = run(
        "paper",
        grid__d={"min": 0.3, "max": 0.7, "points": 3},
        grid__q={"min": 0.1, "max": 0.3, "points": 3},
    )
    report = sweep.verify(result.path, quiet=True)
    assert report["ok"]
    assert report["layers"][0]["residents"] == 4096


@pytest.mark.long
@pytest.mark.parametrize("change", ["rotate", "one point", "invalid", "table"])
def test_changed_labels_fail(everything, cli, change):
    shutil.copy(everything.path, "copy.h5")
    with h5py.File("copy.h5", "r+") as file:
        phase, count = file["phase"], len(file["phase_id"])
        if change == "rotate":
            phase[...] = (phase[...] + 1) % count
        elif change == "table":
            file["phase_ess"][:, 0] = 1 - file["phase_ess"][:, 0]
        else:
            phase[0, 5, 5] = -1 if change == "invalid" else (phase[0, 5, 5] + 1) % count
    status, text, _ = cli("verify", "copy.h5")
    assert status == 1
    assert "digest mismatch" in text
    assert change == "one point" or "mismatch at T" in text


def test_a_fault_in_the_search_is_caught_though_the_digests_hold(run, monkeypatch):
    real = screen.candidates
    monkeypatch.setattr(
        screen, "candidates", lambda *given: {n: [] for n in real(*given) if n != 6}
    )
    result = run({key: EVERYTHING[key] for key in ("game", "strategies", "epsilon", "grid")})
    report = sweep.verify(result.path, quiet=True)
    assert not report["ok"]
    assert not report["altered"]
    assert all("C D D C" in each["computed"]["ess"] for each in report["layers"][0]["mismatches"])


@pytest.mark.long
def test_a_large_class_passes_and_says_how(run, cli):
    status, text, _ = cli("verify", run("donation-memory-two").path)
    assert status == 0
    assert "all 65,536 residents" in text


def test_the_output_says_which_code_recomputed_what(everything):
    report = sweep.verify(everything.path, samples=3, quiet=True)
    sampled = sum(layer["points"] for layer in report["layers"])
    counts = {
        name: (each["total"], each["recomputed"], each["independent"])
        for name, each in report["datasets"].items()
    }
    assert counts["phase"] == (1440, 1440, sampled)
    assert counts["basin"] == (1440, 1440, 0)
    assert counts["pair_payoff"] == (256, 256, 3)
    text = verification_text(report)
    assert f"in full (1,440 points), {sampled} of them by separate code:\n  phase\n" in text
    assert "in full (1,440 points), by the job's own code:\n  basin, basin_undecided\n" in text
    assert "Efficiency at those points: decided by the search's own" in text


def test_a_dataset_that_nothing_checks_fails(run, monkeypatch):
    real = batch.write_header

    def with_one_more(job, sink):
        real(job, sink)
        sink.table("forgotten", ["action"], [1, 2])

    monkeypatch.setattr(batch, "write_header", with_one_more)
    result = run(FIXED)
    assert sweep.verify(result, samples=0, quiet=True)["faults"] == [
        "these datasets could not be checked: forgotten"
    ]
