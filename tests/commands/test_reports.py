import csv
import io
import json
import shutil
import subprocess
from pathlib import Path

import pytest
import tomli_w

import sweep
from tests.helpers import texts

ODD = [r"=$x_1 \foo{ 50% a/b", "_[bold]#&~^$", "@β<é>"]


@pytest.fixture(scope="module")
def odd(run, tmp_path_factory):
    game = tmp_path_factory.mktemp("game") / "game.toml"
    content = {
        "name": ODD[0],
        "choices": [["$", "_"]],
        "parameters": {"β": {"label": ODD[0]}, "x_1": {"label": ODD[1]}},
        "payoffs": {"$": {"$": "1", "_": "x_1"}, "_": {"$": "β", "_": "0"}},
    }
    game.write_text(tomli_w.dumps(content), "utf-8")
    return run(
        {
            "game": game,
            "strategies": "memory-one",
            "epsilon": [0, 0.001],
            "grid": {
                "β": {"min": 0, "max": 3, "points": 9},
                "x_1": {"min": -2, "max": 1, "points": 9},
            },
            "names": dict(zip(ODD, ["_ _ _ _", "$ _ _ $", "$ _ _ _"], strict=True)),
            "regions": {ODD[0]: {"ess": [ODD[1]]}},
            "basins": {"divisions": 9, "samples": 8, "simplex": {"β": 1.5, "x_1": -1}},
        }
    )


def test_show_prints_the_papers_tables(paper, cli):
    status, text, _ = cli("show", paper.path)
    assert status == 0
    assert "16 ESSs among 4,096 reactive strategies" in text
    entry = text.split("\n\n")[14].splitlines()
    assert entry[0].startswith("14: SA SA CA CA CA SA")
    assert entry[1].split()[:2] == ["ESS", "(H)"]
    assert entry[2].split()[:2] == ["efficient", "(L)"]
    assert entry[3].endswith("1/2 - 3*q*epsilon + 9*q*epsilon^2 - 10*q*epsilon^3 + O(epsilon^4)")


def test_only_a_payoff_that_has_further_terms_says_so(paper, cli):
    point = {"d": 0.35, "q": 0.2}
    lines = cli("explain", paper.path, "--at=d=0.35", "--at=q=0.2")[1].splitlines()[3:]
    assert [line.split()[0] for line in lines if "O(epsilon^4)" not in line] == ["uncond-CA", "12"]
    assert "O(epsilon" not in cli("show", paper.path, "--strategy", "12")[1]
    # 12's series is all there is, so it holds at any error rate.
    assert lines[1].endswith("3/10 + 1/2*epsilon - 1/2*epsilon^2 + 1/5*epsilon^3")
    twelve = ["CA CA CA CA CA SA"]
    pairs = sweep.pair_payoffs("crowdsourcing", "reactive", 0.4, focal=twelve, opponents=twelve)
    assert pairs.at(**point).item() == pytest.approx(0.3 + 0.2 - 0.08 + 0.0128, abs=1e-14)


def test_json_and_csv_hold_the_datasets(paper, cli):
    records = json.loads(cli("show", paper.path, "--format", "json")[1])
    rows = list(csv.DictReader(io.StringIO(cli("show", paper.path, "--format", "csv")[1])))
    for name in ("strategy", "strategy_name", "condition", "efficient_condition", "self_payoff"):
        stored = list(texts(paper.path, name).ravel())
        assert [record[name] for record in records] == [row[name] for row in rows] == stored


def test_one_swept_parameter_gives_intervals_and_strips(run, cli):
    result = run("donation-memory-one", basins={"divisions": 10}, regions={"r": {"ess": "WSLS"}})
    assert "4951/4851 < b < 149/49" in cli("show", result.path)[1]
    figures = sweep.plot(result.path, "figures", format="svg", quiet=True)
    assert len(figures) == 6
    assert all(name in figures[0].read_text() for name in result.strategies)


def test_names_stay_text_in_tables(odd, cli):
    assert all(name in cli("show", odd.path)[1] for name in ODD)
    rows = list(csv.reader(io.StringIO(cli("show", odd.path, "--format", "csv")[1])))
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "-", "@"))]
    assert "'" + ODD[0] in [row[2] for row in rows]
    table = cli("show", odd.path, "--format", "latex")[1]
    assert r"=\$x\_1 \textbackslash{}foo\{ 50\% a/b" in table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_tables_compile(odd, paper, cli):
    body = "\n\n".join(cli("show", each.path, "--format", "latex")[1] for each in (odd, paper))
    Path("t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8"
    )
    finished = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stdout[-2000:]


def test_picking_several_layers(everything, cli):
    options = ["--epsilon", "0.01", "--epsilon", "0", "--strategy", "#15", "--format", "json"]
    records = json.loads(cli("show", everything.path, *options)[1])
    picked = [(record["epsilon"], record["strategy_name"]) for record in records]
    assert picked == [(0.01, "AllD"), (0, "AllD")]


def test_a_zoom_tags_no_strategy_with_anothers_region(donation, cli):
    changes = {"grid.b.min": 4, "names.AllD": "D D D D"}
    result = sweep.run(donation, set=changes, quiet=True)
    assert "(good) everywhere" in cli("show", result.path, "--strategy", "WSLS")[1]
    text = cli("show", result.path, "--strategy", "AllD")[1]
    assert "ESS       everywhere" in text
