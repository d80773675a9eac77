import csv
import io
import json
import shutil
import subprocess
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import tomli_w
from matplotlib.figure import Figure

import sweep
from sweep.job import open_result
from sweep.stability.figures.borders import draw_borders
from sweep.stability.figures.view import View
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


def test_names_stay_text_in_every_figure(odd):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figures = sweep.plot(odd.path, "figures", format="svg", quiet=True)
    kinds = "phases efficiency strategies count payoff regions areas basins largest-basin simplex"
    assert [figure.name for figure in figures] == [f"result-{kind}.svg" for kind in kinds.split()]
    drawn = [figure.read_text("utf-8").replace("\xa0", " ") for figure in figures]
    assert all(ODD[0] in text for text in drawn)
    assert "_[bold]#&amp;~^$" in drawn[6]


def test_picking_strategies_and_a_layer(everything, cli):
    options = ["--strategy", "WSLS", "--epsilon", "0.01", "-o", "picked", "--format", "svg"]
    status, listing, _ = cli("plot", everything.path, *options)
    assert status == 0
    assert "areas" not in listing
    legend = Path("picked/result-phases.svg").read_text()
    assert "WSLS" in legend
    assert "AllD" not in legend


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


def test_a_deep_zoom_stays_legible(donation, cli):
    low, high = "1.99999999999999999999", "2.00000000000000000001"
    changes = {"epsilon": 0, "grid.b.min": low, "grid.b.max": high}
    result = sweep.run(donation, set=changes, quiet=True)
    assert result.ess("WSLS").tolist() == [False] * 25 + [True] * 25
    assert f"2 < b < {high}\n" in cli("show", result.path, "--strategy", "WSLS")[1]
    with warnings.catch_warnings(action="error"):
        figures = sweep.plot(result, format="svg", quiet=True)
    assert f"Δb = b - {low}" in figures[0].read_text("utf-8")


def test_figures_of_an_earlier_result_are_pointed_out(donation, cli):
    cli("run", donation, "--plot", "--set", "epsilon=[0.01, 0.1]")
    message = cli("run", donation, "--plot", "--force")[2]
    stale = [line.split()[0] for line in message.splitlines() if "not redrawn" in line]
    assert stale == [str(Path("results/donation-areas.png"))]


def test_border_curves_come_from_the_conditions(run):
    view = View(
        open_result(run("single-shot", grid__d__points=3, grid__q__points=3).path), None, ["CA"]
    )
    axes = Figure().add_subplot()
    draw_borders(view, axes, view.regions(0, "condition", view.rows))
    d, q = np.concatenate([path.vertices for path in axes.collections[0].get_paths()]).T
    d, q = d[np.isfinite(d)], q[np.isfinite(d)]
    on_curve, on_line = np.abs(q - d * (2 - d) / 2) < 1e-5, np.abs(d - 0.5) < 1e-9
    assert (on_curve | on_line).all()
    assert (d[on_curve].max(), q[on_line].max()) == pytest.approx((0.5, 0.375), abs=2e-3)
