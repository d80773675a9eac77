"""Matrix games, with the answers that textbooks give."""

import json
from pathlib import Path

import numpy as np
import pytest

import sweep
from tests.helpers import texts

RANGE = {"min": 0, "max": 4, "points": 8}


def matrix_job(actions, payoffs, /, **keys):
    game = {"actions": actions.split(), "payoffs": payoffs}
    game["parameters"] = {name: {} for name in keys.get("grid", ())}
    return {"game": game, "strategies": "unconditional", "epsilon": "none", **keys}


def test_tit_for_tat_is_stable_only_with_errors(run, cli):
    job = matrix_job("TFT ALLC ALLD", [[3, 3, 0.99], [3, 3, 0], [1.04, 5, 1]])
    plain = sweep.explain(job, strategy="TFT")
    assert (plain["status"], plain["ess"]) == ("neutrally stable", ["ALLD"])
    limit = run(job | {"epsilon": 0})
    assert limit.strategies == ["TFT", "ALLD"]
    assert sweep.explain(limit)["owed_to_errors"] == ["TFT"]
    tft, alld = cli("show", limit.path)[1].split("\n\n")[1:]
    assert "stable only with errors" in tft
    assert "errors" not in alld
    assert "stable only with errors" in cli("explain", limit.path, "--strategy", "TFT")[1]
    assert "Stable only with errors" in cli("show", limit.path, "--format", "latex")[1]


def test_without_errors_neither_hawk_nor_retaliator_is_an_ess():
    job = matrix_job("H D R", [[1, 4, 1], [0, 2, 2], [1, 2, 2]])
    assert sweep.explain(job)["ess"] == []
    assert sweep.explain(job, epsilon=0)["owed_to_errors"] == ["H", "R"]


def test_hawk_dove_has_no_pure_ess_and_says_where_to_look(run, cli):
    job = {"game": "hawk-dove", "strategies": "unconditional", "epsilon": "none"}
    job["grid"] = {"V": RANGE, "C": 5}
    pure = run(job)
    for text in (cli("show", pure.path)[1], cli("explain", pure.path, "--at", "V=1")[1]):
        assert "No pure ESS" in text
        assert 'stability = "mixed"' in text
    mixed = run(
        job | {"stability": "mixed", "epsilon": ["none", 0], "grid": {"V": RANGE, "C": RANGE}}
    )
    assert mixed.strategies == ["H", "H + D"]
    assert texts(mixed.path, "mix").tolist() == [["1", "V/C; (C - V)/C"]] * 2
    assert texts(mixed.path, "condition").tolist() == [["V - C > 0", "C - V > 0"]] * 2
    np.testing.assert_array_equal(mixed.ess("D+H"), np.tri(8, k=-1, dtype=bool).T)
    assert sweep.explain(mixed, {"V": 1, "C": 2})["mix"] == {"H + D": {"H": 0.5, "D": 0.5}}
    assert mixed.at(V=0.75, C=3.75)["mix"] == {"H + D": {"H": 0.2, "D": 0.8}}
    assert sweep.explain(mixed, {"V": 1, "C": 2}, "H")["status"] == "invaded"
    assert sweep.explain(mixed, {"V": 3, "C": 2}, "H + D")["status"].startswith("no ESS")
    record = json.loads(cli("show", mixed.path, "--format", "json")[1])[1]
    assert record["mix"] == record["action_formula"] == {"H": "V/C", "D": "(C - V)/C"}
    assert "H: V/C; D: (C - V)/C,mixed" in cli("show", mixed.path, "--format", "csv")[1]


def test_hawk_dove_takes_one_short_file(cli):
    assert cli("init", "hawk-dove")[0] == 0
    assert len(Path("hawk-dove.toml").read_text().splitlines()) <= 10
    assert cli("run", "hawk-dove.toml", "--plot")[0] == 0
    assert Path("results/hawk-dove-phases.png").exists()


def test_rock_paper_scissors_has_the_even_mix_where_wins_outweigh_losses(run):
    payoffs = [[0, "-b", "a"], ["a", 0, "-b"], ["-b", "a", 0]]
    result = run(matrix_job("R P S", payoffs, stability="mixed", grid={"a": RANGE, "b": RANGE}))
    assert texts(result.path, "strategy").tolist() == ["R + P + S"]
    assert texts(result.path, "condition").item() == "a - b > 0"
    assert texts(result.path, "mix").item() == "1/3; 1/3; 1/3"


def test_basins_say_that_only_esss_take_part(run, cli):
    result = run(matrix_job("A B C", [[0, 9, 0], [9, 0, 0], [0, 0, 1]], basins={}))
    assert result.basin("C") == 1
    for command in ("show", "explain"):
        assert "Only the ESSs at a point take part" in cli(command, result.path)[1]
        assert "C  basin 1.0000" in cli(command, result.path)[1]


def test_a_mixture_takes_part_in_basins_as_one_type(run):
    job = matrix_job("A B C", [[0, 9, 0], [9, 0, 0], [0, 0, 1]], basins={}, stability="mixed")
    shares = {"C": pytest.approx(1 / 5.5), "A + B": pytest.approx(4.5 / 5.5)}
    assert run(job).at()["basin"] == sweep.explain(job)["basin"] == shares


def test_a_game_with_no_parameter_is_answered_everywhere(run, cli):
    result = run(matrix_job("C D", [[3, 0], [5, 1]], payoffs={}))
    assert result.at()["ess"] == sweep.explain(result)["ess"] == ["D"]
    assert (result.ess("D").shape, result.grid(), result.epsilons) == ((), {}, ["none"])
    assert texts(result.path, "condition").tolist() == [["true"]]
    assert result.pairs.at().tolist() == [[3, 0], [5, 1]]
    for arguments in (
        "show --format csv",
        "show --format latex",
        "verify",
        "plot",
        "run --dry-run",
    ):
        command, *options = arguments.split()
        assert cli(command, result.path, *options)[0] == 0


@pytest.mark.parametrize(
    ("game", "values", "matrix"),
    [
        ("hawk-dove", {"V": 2, "C": 6}, [[-2, 2], [0, 1]]),
        ("snowdrift", {"b": 1, "c": 3}, [[-0.5, -2], [1, 0]]),
        ("optional", {"b": 3, "c": 1, "sigma": 0.5}, [[2, -1, 0.5], [3, 0, 0.5], [0.5] * 3]),
    ],
)
def test_the_bundled_games(game, values, matrix):
    assert sweep.pair_payoffs(game, "unconditional", "none").at(**values).tolist() == matrix


def test_a_zero_determinant_strategy_extorts():
    listed = [["8/9", "1/2", "1/3", 0], [0.5] * 4]
    matrix = sweep.pair_payoffs("two-by-two", listed).at(R=3, S=0, T=5, P=1)
    assert (matrix[0, 1], matrix[1, 0]) == pytest.approx((42 / 17, 59 / 34), abs=1e-14)
