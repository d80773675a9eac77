from fractions import Fraction as F

import numpy as np
import pytest

from sweep.algebra.text import read_terms
from tests.helpers import assert_same_datasets, centres, datasets, texts
from tests.paper_facts import ESSS, actions_of, regions

PHASE_SHARES = {
    (2,): 0.349,
    (2, 15): 0.156,
    (3,): 0.125,
    tuple(range(2, 11)): 0.111,
    (3, 14): 0.060,
    (1, 12): 0.059,
    (3, 13, 14): 0.045,
    tuple(range(2, 12)): 0.035,
    (1, 14): 0.028,
    (1, 12, 14): 0.017,
    (2, 16): 0.016,
    (2, 15, 16): 0.0006,
}


def caption_masks(columns, rows):
    flags = [[regions(d, q) for q in centres(0, 1, rows)] for d in centres(0, 1, columns)]
    return {
        name: np.array([[at[name] for at in line] for line in flags]) for name in "ABCDEFGHIJKL"
    }


def test_the_catalogue_is_the_papers_sixteen(paper):
    assert list(texts(paper.path, "strategy")) == sorted(actions_of(*ESSS))
    assert paper.strategies[:2] == ["uncond-CA", "12"]


# Between them these grids have points on every straight border, and on the curve of (A).
@pytest.mark.parametrize(("columns", "rows"), [(64, 64), (63, 63), (35, 70), (5, 100), (1, 4)])
def test_masks_equal_the_captions_formulas(run, columns, rows):
    result = run("paper", grid__d__points=columns, grid__q__points=rows)
    masks = caption_masks(columns, rows)
    d, q = np.meshgrid(centres(0, 1, columns), centres(0, 1, rows), indexing="ij")
    # On its border a rival is no ESS, so efficiency reaches that border. The caption is silent.
    masks["K"] |= masks["F"] & (q == F(1, 2) - d)
    masks["L"] |= masks["H"] & (d == F(1, 2))
    for actions, stable, efficient, *_ in ESSS.values():
        np.testing.assert_array_equal(result.ess(actions), masks[stable], actions)
        np.testing.assert_array_equal(
            result.efficient(actions), masks.get(efficient, False), actions
        )
    masks["L1"] = masks["A"] & masks["F"] & masks["H"]
    masks["L2"] = masks["A"] & ~masks["F"] & masks["H"]
    for name, mask in masks.items():
        np.testing.assert_array_equal(result.region(name), mask, name)


def test_the_twelve_phases_and_their_areas(paper):
    stored = datasets(paper.path)
    number = {actions.encode(): n for n, (actions, *_) in ESSS.items()}
    shares = {}
    for row, count in zip(stored["phase_ess"], np.bincount(stored["phase"].ravel()), strict=True):
        phase = tuple(sorted(number[actions] for actions in stored["strategy"][row == 1]))
        shares[phase] = shares.get(phase, 0) + count / 1024**2
    assert shares == pytest.approx(PHASE_SHARES, abs=1e-3)
    np.testing.assert_array_equal(stored["phase_points"][0], np.bincount(stored["phase"].ravel()))


def test_self_play_series_and_frequencies(paper):
    strategies = list(texts(paper.path, "strategy"))
    for actions, _, _, frequencies, series in ESSS.values():
        row = strategies.index(actions)
        terms = read_terms(texts(paper.path, "self_payoff")[0, row], ["d", "q", "epsilon"])
        expected = {(0, 1, order): value for order, value in enumerate(series) if value}
        assert dict(terms) == {(0, 0, 0): F(1, 2)} | expected
        assert list(datasets(paper.path)["action_frequency"][0, row]) == frequencies


def test_conditions_are_simplified(paper):
    row = paper.strategies.index
    stable, efficient = (
        texts(paper.path, name)[0] for name in ("condition", "efficient_condition")
    )
    assert stable[row("uncond-CN")] == "d^2 + 2*q - 2*d > 0"
    assert stable[row("15")] == "q - d > 0 and 2*q - 1 > 0 and 3 - 4*q > 0"
    assert efficient[row("12")] == "1 - 2*d - 2*q >= 0 and 2*d - d^2 - 2*q > 0"
    assert efficient[row("10")] == "false"


def test_the_single_shot_diagram(run):
    result = run("single-shot", grid__d__points=41, grid__q__points=41)
    masks = caption_masks(41, 41)
    assert result.strategies == ["CA", "CN", "SA"]
    for action, region in zip(result.strategies, "ABC", strict=True):
        np.testing.assert_array_equal(result.ess(action), masks[region])
    assert not result.ess("SN").any()


def test_a_zoom_far_below_float_resolution_is_still_exact(run):
    low, high = F(7, 10) - F(1, 10**25), F(7, 10) + F(1, 10**25)
    side = {"min": str(low), "max": str(high), "points": 9}
    result = run("single-shot", grid__d=side, grid__q=side)
    np.testing.assert_array_equal(result.ess("SA"), np.tri(9, k=-1, dtype=bool))


def test_the_axes_follow_the_order_of_the_config(run):
    grid = {"q": {"min": 0, "max": 1, "points": 700}, "d": {"min": 0, "max": 1, "points": 11}}
    result = run("single-shot", grid=grid)
    np.testing.assert_array_equal(result.ess("CA"), caption_masks(11, 700)["A"].T)


@pytest.mark.parametrize("epsilon", [0, 0.01])
def test_covers_find_the_same_regions_when_the_hull_is_too_loose(run, monkeypatch, epsilon):
    corner = {"min": 0.7, "max": 0.9, "points": 8}
    settings = {
        "epsilon": epsilon,
        "grid__d": {"min": 0.5, "max": 0.7, "points": 8},
        "grid__q": corner,
    }
    usual = run("paper", **settings)
    monkeypatch.setattr("sweep.stability.search.hull._MOST_WORK", 0)
    monkeypatch.setattr("sweep.stability.search.resident._SOLVES_WORTH_A_BOUND", 1)
    assert {"15", "16"} <= set(usual.strategies)
    assert_same_datasets(run("paper", **settings).path, usual.path)
