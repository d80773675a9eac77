"""The table and the figure of a job with [payoffs]."""

import json

import numpy as np
import pytest

import sweep
from tests.commands.reading import csv_records, matrix_job, notes_of, panel, printed

# With rare errors, TFT plays as its opponent does, and against itself cooperates half of the time.
TOURNAMENT = {
    "game": "donation",
    "strategies": ["ALLC", "TFT", "ALLD"],
    "stability": "none",
    "grid": {"b": 4, "c": 1},
    "payoffs": {},
}
RANKED = ["ALLC", "TFT", "ALLD"]
MATRIX = [[3, 3, -1], [3, 1.5, 0], [4, 0, 0]]
SCORES = [5 / 3, 1.5, 4 / 3]


@pytest.fixture(scope="module")
def tournament(run):
    return run(TOURNAMENT, strategies=["ALLD", "ALLC", "TFT"])


def test_show_gives_the_table_in_every_format(tournament, cli):
    text = printed(cli, "show", tournament.path)
    assert "searched" not in text + cli("run", tournament.path, "-o", "again.h5")[2]
    assert text.endswith(
        "strategy rank mean score ALLC TFT ALLD "
        "ALLC 1 1.66667 3 3 -1 TFT 2 1.5 3 1.5 0 ALLD 3 1.33333 4 0 0"
    )
    latex = printed(cli, "show", tournament.path, "--format", "latex").replace(r"\raggedright ", "")
    assert "TFT & $2$ & $1.5$ & $3$ & $1.5$ & $0$" in latex

    (record,) = json.loads(printed(cli, "show", tournament.path, "--format", "json"))
    assert record["payoffs"]["strategies"] == RANKED
    np.testing.assert_allclose(record["payoffs"]["matrix"], MATRIX, atol=1e-14)
    rows = csv_records(cli, tournament.path)
    assert [float(row["mean_score"]) for row in rows] == pytest.approx(SCORES)
    found = [[float(row[f"against_{name}"]) for name in RANKED] for row in rows]
    np.testing.assert_allclose(found, MATRIX, atol=1e-14)


def test_the_figure_is_the_ranked_matrix(tournament):
    assert [path.name for path in sweep.plot(tournament, ".", dpi=30)] == ["result-payoffs.png"]
    axes = panel(tournament, "payoffs")
    assert [text.get_text() for text in axes.get_yticklabels()] == ["1. ALLC", "2. TFT", "3. ALLD"]
    scores, matrix = (mesh.get_array() for mesh in axes.collections)
    np.testing.assert_allclose(np.ravel(scores), SCORES)
    np.testing.assert_allclose(matrix, MATRIX, atol=1e-14)


def test_a_picked_strategy_keeps_its_score_against_all(tournament, cli):
    rows = csv_records(cli, tournament.path, "--strategy", "ALLD", "--strategy", "TFT")
    assert {row["strategy"]: float(row["mean_score"]) for row in rows} == pytest.approx(
        {"TFT": 1.5, "ALLD": 4 / 3}
    )
    everyone = {row["strategy"]: row["rank"] for row in csv_records(cli, tournament.path)}
    (alone,) = csv_records(cli, tournament.path, "--strategy", "ALLD")
    assert alone["rank"] == everyone["ALLD"] != "1"


def test_payoffs_far_from_zero_are_told_apart(run, cli):
    game = [[1000003, 1000000], [1000005, 1000001]]
    result = run({"game": game, "strategies": "one-shot", "stability": "none", "payoffs": {}})
    assert {"1000003", "1000005", "1000001.5"} <= set(cli("show", result.path)[1].split())


def test_with_an_axis_the_table_names_its_point_and_its_own_error_rate(run, cli):
    changes = {"grid__b": {"min": 2, "max": 6, "points": 8}, "payoffs__epsilon": 0}
    result = run(TOURNAMENT, epsilon=[0.1, 0.2], **changes)
    text = printed(cli, "show", result.path)
    assert text.startswith("donation, the limit of rare errors, b = 4, c = 1")
    assert text.count("ALLD 3 1.33333 4 0 0") == 1
    assert "At b = 4." in notes_of(panel(result, "payoffs"))
    assert [row["b"] for row in csv_records(cli, result.path)] == ["4"] * 3
    elsewhere = sweep.explain(result, {"b": 2}, epsilon=0)["payoffs"]
    assert elsewhere["strategies"] == ["ALLD", "TFT", "ALLC"]
    assert elsewhere["mean_score"] == pytest.approx([2 / 3, 1 / 2, 1 / 3])


def test_equal_scores_share_a_rank(run, cli):
    payoffs = [[0.1, 0.2, 0], [0.3, 0, 0], [1, 0, 0]]
    result = run(matrix_job(["A", "B", "=E"], payoffs) | {"payoffs": {}})
    rows = csv_records(cli, result.path)
    assert [(row["strategy"], row["rank"]) for row in rows] == [
        ("'=E", "1"),
        ("A", "2"),
        ("B", "2"),
    ]


def test_a_payoff_far_from_the_origin_keeps_its_digits(run, cli):
    job = matrix_job(["A", "B"], [["(x - 1000)^6", 0], [0, 0]], grid={"x": [1000, 1001.5, 1002]})
    rows = csv_records(cli, run(job | {"payoffs": {}}).path)
    assert float(rows[0]["against_A"]) == pytest.approx(1.5**6, rel=1e-9)


@pytest.mark.parametrize("epsilon", ["none", 0])
def test_a_huge_payoff_does_not_hide_a_small_one(run, cli, epsilon):
    job = matrix_job(["A", "B"], [["(x - 1000)^6", 0], [0, "x^6"]], grid={"x": [1000.1, 1001]})
    result = run(job | {"payoffs": {"epsilon": epsilon}})
    assert result.pairs.at(x=1000.1)[0, 0] == pytest.approx(1e-6, rel=1e-12)
    assert "A 2 0.5 0 1" in printed(cli, "show", result.path)


def test_a_payoff_that_is_just_0_needs_no_second_solution(monkeypatch):
    pairs = sweep.pair_payoffs("donation", ["ALLC", "ALLD"], 0)
    monkeypatch.delattr(type(pairs), "_solved_at")
    np.testing.assert_allclose(pairs.at(b=0.3, c=0.3), [[0, -0.3], [0.3, 0]], atol=1e-15)


@pytest.mark.parametrize(
    ("payoffs", "ranks"),
    [
        ([[1, 1, 0], ["1.0001", "1.0001", 0], [-1e7] * 3], {"B": 1, "A": 2, "C": 3}),
        ([["1e10 + 0.3", "1e10"], ["1e10 + 0.5", "1e10 + 0.9"]], {"B": 1, "A": 2}),
        ([["0.1", "0.2"], ["0.3", 0]], {"A": 1, "B": 1}),
    ],
)
def test_scores_tie_only_within_their_errors(run, cli, payoffs, ranks):
    result = run(matrix_job(sorted(ranks), payoffs) | {"payoffs": {}})
    assert {row["strategy"]: int(row["rank"]) for row in csv_records(cli, result.path)} == ranks


def test_beside_a_search_the_table_ends_the_text_and_leaves_the_json_alone(everything, cli):
    text = cli("show", everything.path)[1]
    table = text[text.index("Payoffs of 16 memory-one") :]
    assert max(map(len, table.splitlines())) <= 100
    records = json.loads(cli("show", everything.path, "--format", "json")[1])
    assert all("strategy" in record for record in records)


def test_too_many_strategies_are_said_to_be_so(run, cli, monkeypatch):
    monkeypatch.setattr("sweep.payoffs.ranking.MOST_RANKED", 8)
    result = run(TOURNAMENT, strategies="memory-one")
    assert "too many for a table" in printed(cli, "show", result.path)
    assert "too many for a table" in cli("plot", result.path)[2]
    assert cli("show", result.path, "--format", "csv")[0] == 2
    (row,) = csv_records(cli, result.path, "--strategy", "WSLS")
    assert float(row["against_C D D C"]) == pytest.approx(3)
    named = run(TOURNAMENT, strategies="memory-one", names={"best": "C D D C"})
    assert [row["strategy"] for row in csv_records(cli, named.path)] == ["best"]
