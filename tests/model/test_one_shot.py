"""One-shot games with many actions, and with any text as their names, through every command."""

import json
from fractions import Fraction as F
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.commands.source import read_job
from tests.helpers import texts

CONFIG = 'game = "scores.csv"\nstrategies = "one-shot"\n[population]\nsize = 12\n'


def scores(count, seed=0):
    """Few distinct payoffs, so that the second ESS condition often decides."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(0, 12, (count, count)) + 8 * np.eye(count, dtype=int)
    matrix[0, 0] = -1  # so that one strategy is surely invaded
    names = [f"rule {n}, v{n % 3}" for n in range(count)]
    return pd.DataFrame(matrix / 4, names, names)


def esses(matrix):
    def resists(r, m):
        return (matrix[r][r], matrix[r][m]) > (matrix[m][r], matrix[m][m])

    everyone = range(len(matrix))
    return [r for r in everyone if all(resists(r, m) for m in everyone if m != r)]


def abundances(a, size, selection):
    k = np.arange(1, size)[:, None, None]
    own = np.diag(a)
    mutant = (k - 1) * own[None, :] + (size - k) * a.T
    resident = k * a + (size - k - 1) * own[:, None]
    rho = 1 / (1 + np.exp(-selection * np.cumsum(mutant - resident, 0) / (size - 1)).sum(0))
    balance = (rho - np.diag(rho.sum(1))).T
    balance[-1] = 1
    return np.linalg.solve(balance, np.eye(len(a))[-1])


@pytest.mark.parametrize("count", [3, 20, pytest.param(200, marks=pytest.mark.long)])
def test_a_csv_goes_to_its_esses_and_abundances(cli, count):
    frame = scores(count)
    matrix, names = frame.to_numpy(), list(frame.index)
    frame[names[::-1]].to_csv("scores.csv")
    Path("job.toml").write_text(CONFIG)
    assert cli("run", "job.toml")[0] == 0
    Path("scores.csv").unlink()

    result, expected = sweep.load("results/job.h5"), abundances(matrix, 12, 1)
    assert result.strategies == [names[n] for n in esses(matrix)] != []
    assert [result.abundance(name) for name in names] == pytest.approx(expected, abs=1e-9)
    assert result.mean_action(names[1]) == pytest.approx(expected[1], abs=1e-9)
    assert result.mean_payoff() == pytest.approx(expected @ np.diag(matrix))
    with h5py.File(result.path) as file:
        assert file.attrs["format_version"] == 3
        played = file["action_frequency"][0]
    np.testing.assert_array_equal(played, np.eye(count)[esses(matrix)])

    report = json.loads(cli("explain", result.path, "--strategy", names[0], "--format=json")[1])
    assert report["invaders"][0]["advantage"] == matrix[:, 0].max() - matrix[0, 0]
    for command in ("verify", "show", "show --format csv", "show --format latex"):
        assert cli(*command.split(), result.path)[0] == 0


@pytest.mark.parametrize("seed", range(3))
def test_regions_of_a_large_game_match_the_definition(run, seed):
    rng = np.random.default_rng(seed)
    constant, slope = (
        rng.integers(0, 6, (18, 18)),
        rng.integers(-1, 2, (18, 18)) * np.tri(18, dtype=int),
    )
    constant += 4 * np.eye(18, dtype=int)
    game = [
        [f"{a} + {b}*x" if b else int(a) for a, b in zip(*rows, strict=True)]
        for rows in zip(constant, slope, strict=True)
    ]
    points = [F(n, 7) for n in (-17, -5, 3, 13, 30)]  # none is on a border
    result = run({"game": game, "strategies": "one-shot", "grid": {"x": points}, "payoffs": {}})
    for x in points:
        assert result.at(x=x)["ess"] == [f"A{n + 1}" for n in esses(constant + slope * x)]
    np.testing.assert_array_equal(result.pairs.at(x=2), constant + 2 * slope)
    assert sweep.verify(result, quiet=True)["ok"]


def test_many_tied_best_replies_go_to_the_second_condition(run):
    matrix = np.random.default_rng(0).integers(0, 2, (150, 150))
    matrix[:, :3], matrix[:3], matrix[0, 3:], matrix[0, 1:3] = 1, 1, 2, 2
    result = run({"game": matrix, "strategies": "one-shot"})
    assert result.strategies == [f"A{n + 1}" for n in esses(matrix)] == ["A1"]
    assert sweep.explain(result, strategy="A1")["status"] == "ESS by the second condition"
    assert sweep.verify(result, quiet=True)["ok"]


def test_a_list_picks_and_mixes_actions_of_a_large_game(run):
    frame = scores(20)
    names = list(frame.index)
    listed = [names[4], names[9], {names[0]: "1/4", names[9]: "3/4"}]
    chances = np.eye(20)[[4, 9, 0]]
    chances[2] = chances[2] / 4 + chances[1] * 3 / 4
    matrix = chances @ frame.to_numpy() @ chances.T
    config = {"game": frame, "class": "one-shot", "strategies": listed}
    result = run(config, population={"size": 12}, payoffs={})
    np.testing.assert_allclose(result.pairs.at(), matrix)
    assert result.mean_action(names[9]) == pytest.approx(abundances(matrix, 12, 1) @ chances[:, 9])
    assert len(result.strategies) == len(esses(matrix))
    assert result.abundance(texts(result.path, "member")[2]) == pytest.approx(
        abundances(matrix, 12, 1)[2]
    )
    assert sweep.verify(result, quiet=True)["ok"]


@pytest.mark.long
def test_an_infinite_population_of_a_large_game(run):
    # Payoffs that ignore the opponent give frequencies in proportion to exp(payoff * time).
    payoff = np.arange(24) / 8
    game = np.repeat(payoff[:, None], 24, axis=1)
    result = run(
        {"game": game, "strategies": "one-shot"}, population={"size": "infinite", "time": 4}
    )
    times = np.linspace(2, 4, 4001)
    growth = np.exp(payoff[-1] * times) / np.exp(np.outer(times, payoff)).sum(1)
    assert result.mean_action("A24") == pytest.approx(np.trapezoid(growth, times) / 2, abs=1e-6)
    assert sweep.verify(result, quiet=True)["ok"]


@pytest.mark.parametrize(
    ("count", "changes", "complaint"),
    [
        (17, {"strategies": "reactive"}, "17 actions; in a repeated game the limit is 16"),
        (17, {"epsilon": 0.01}, "17 actions; with errors the limit is 16"),
        (17, {"strategies": "unconditional"}, 'Give strategies = "one-shot", and no epsilon'),
        (17, {"population": {"size": 9, "steps": 100}}, "in a simulation the limit is 16"),
        (17, {"stability": "mixed"}, "at most 10 strategies"),
        (3, {"strategies": "reactive"}, "'rule 0, v0' holds a space or a comma"),
    ],
)
def test_what_needs_few_actions_is_refused(count, changes, complaint):
    with pytest.raises(sweep.InputError) as caught:
        read_job({"game": scores(count), "strategies": "one-shot"} | changes)
    assert complaint in str(caught.value)
