"""Reports stay short for a game of many actions, whose names are any text."""

import numpy as np
import pytest

import sweep
from tests.commands.reading import csv_records, legend_of, matrix_job, panel

pytestmark = pytest.mark.long

COUNT = 70
ACTIONS = [f"bid {n}, or +- that & more" for n in range(COUNT)]
BEST = ACTIONS[::-1]


@pytest.fixture(scope="module")
def bids(run):
    """The last action earns most against any opponent, then the one before it, and so on."""
    payoffs = [[f"{n}*x"] * COUNT for n in range(COUNT)]
    job = matrix_job(ACTIONS, payoffs, grid={"x": [0.01, 0.02]}, population={"size": 20})
    return run(job | {"strategies": "one-shot", "stability": "ess", "payoffs": {}})


def test_text_lists_only_the_most_played(bids, cli):
    for command in (["show"], ["explain", "--at", "x=0.01"]):
        lines = cli(*command, bids.path)[1].splitlines()
        played = [line.split("   ")[0].strip() for line in lines if line.startswith("  plays bid")]
        assert played == [f"plays {action}" for action in BEST[:16]]
        assert max(map(len, lines)) <= 110
    latex = cli("show", bids.path, "--format", "latex")[1]
    assert r"plays bid 69, or +- that \& more" in latex
    assert "bid 0," not in latex


def test_long_names_give_way_to_letters_above_the_payoffs(bids, cli):
    text = " ".join(cli("show", bids.path)[1].split())
    assert "16 of 70 are shown" in text
    assert "rank mean score (a) (b)" in text
    assert f"(b) {BEST[1]} 2 1.36 1.36" in text


def test_csv_has_every_abundance(bids, cli, run):
    rows = csv_records(cli, run(bids.path, stability="none").path)
    assert [row["leader"] for row in rows] == [BEST[0]] * 2
    abundances = np.array([float(rows[0][f"abundance_{action}"]) for action in ACTIONS])
    # Payoffs that ignore the opponent give abundances in proportion to exp((N - 1) payoff).
    weights = np.exp(19 * 0.01 * np.arange(COUNT))
    np.testing.assert_allclose(abundances, weights / weights.sum(), atol=1e-9)


def test_figures_show_the_largest_by_their_names(bids):
    assert legend_of(panel(bids, "mean-action")) == [f"plays {action}" for action in BEST[:12]]
    assert legend_of(panel(bids, "leader")) == BEST[:1]
    assert legend_of(panel(bids, "abundance", strategy=ACTIONS[3])) == [ACTIONS[3]]


def test_the_page_offers_only_the_most_played(bids, monkeypatch):
    offered = []
    monkeypatch.setattr(
        "sweep.commands.plot.render_page", lambda _, data, name: offered.extend(data[-1]) or ""
    )
    sweep.plot(bids, ".", format="html")
    played = [each.name for each in offered if each.name.startswith("plays")]
    assert played == [f"plays {action}" for action in BEST[:16]]
