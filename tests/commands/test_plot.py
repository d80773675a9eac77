import csv
import re
import warnings
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

import sweep
from tests.commands.test_reports import ODD
from tests.helpers import EVERYTHING, ROOT

SVG = "{http://www.w3.org/2000/svg}"


def svg_figures(result, folder="figures", **options):
    """Each figure by name, as SVG whose text is text."""
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings(action="error"):
        paths = sweep.plot(result, folder, format="svg", **options)
    return {path.stem.removeprefix("result-"): ElementTree.parse(path).getroot() for path in paths}


def text_lines(figure):
    return [(each.text or "").replace("\xa0", " ").strip() for each in figure.iter(f"{SVG}text")]


def text_of(figure):
    return " ".join(text_lines(figure))


def pixels(result, figure, **options):
    (path,) = sweep.plot(result, ".", figure=figure, quiet=True, **{"dpi": 80} | options)
    return np.array(Image.open(path).convert("RGB"))


@pytest.fixture(scope="module")
def narrow_figures(run, tmp_path_factory):
    """Every figure, one column wide, of a job whose names look like markup."""
    game = {
        "name": ODD[0],
        "actions": ["$", "_"],
        "parameters": {"β": {"label": ODD[0]}, "x_1": {"label": ODD[1]}},
        "payoffs": [[1, "x_1"], ["β", 0]],
    }
    job = {  # In the shapes of EVERYTHING, whose kernels are compiled anyway.
        "game": game,
        "strategies": "memory-one",
        "epsilon": EVERYTHING["epsilon"],
        "grid": {"β": EVERYTHING["grid"]["T"], "x_1": EVERYTHING["grid"]["S"]},
        "names": dict(zip(ODD, ["_ _ _ _", "$ _ _ $", "$ _ _ _"], strict=True)),
        "regions": {ODD[0]: {"ess": [ODD[1]]}},
        "basins": EVERYTHING["basins"] | {"simplex": {"β": 1.5, "x_1": -1}},
    }
    return svg_figures(run(job), tmp_path_factory.mktemp("figures"), width="86mm", quiet=True)


@pytest.mark.long
def test_the_papers_figures_do_not_depend_on_the_grid(paper, run):
    coarse = run("paper", grid__d__points=16, grid__q__points=16)
    assert len(paper.grid()["d"]) == 1024
    for figure in ("phases", "payoff"):
        picture = pixels(coarse, figure)
        assert np.array_equal(picture, pixels(paper, figure))
        assert len(np.unique(picture.reshape(-1, 3), axis=0)) > 12


def test_every_figure_fits_a_column_legibly(narrow_figures):
    for name, figure in narrow_figures.items():
        width, height = (float(figure.get(side).removesuffix("pt")) for side in ("width", "height"))
        assert (width / 72 * 25.4, height / 72 < 9) == (pytest.approx(86), True), name
        styles = " ".join(each.get("style") for each in figure.iter(f"{SVG}text"))
        assert min(map(float, re.findall(r"([\d.]+)px", styles))) >= 6, name
        is_heat_map = name in ("payoff", "basins")
        assert bool(list(figure.iter(f"{SVG}image"))) == is_heat_map, name


@pytest.mark.parametrize("figure", ["phases", "count", "simplex"])
def test_nothing_is_cut_off_at_the_edge(everything, figure):
    picture = pixels(everything, figure, width="3in", dpi=150)
    assert picture.shape[1] == 450
    assert all((edge == 255).all() for edge in (picture[[0, -1]], picture[:, [0, -1]]))


def test_a_pdf_holds_vectors_and_its_fonts(everything, cli):
    options = ["--figure", "phases", "--figure", "largest-basin", "--width", "7in", "--no-title"]
    options += ["--epsilon", "0.01"]
    status, listing, _ = cli("plot", everything.path, "--format", "pdf", "-o", ".", *options)
    assert (status, listing.split()) == (0, ["result-phases.pdf", "result-largest-basin.pdf"])
    for content in (Path(name).read_bytes() for name in listing.split()):
        assert b"/MediaBox [ 0 0 504 " in content
        assert b"/FontFile2" in content
        assert b"/Subtype /Image" not in content


def test_the_title_can_be_left_out(paper):
    titled, bare = (
        svg_figures(paper, figure="count", title=each)["count"] for each in (True, False)
    )
    assert set(text_lines(titled)) - set(text_lines(bare)) == {
        "How many ESSs coexist",
        "crowdsourcing, 4,096 reactive strategies, ε → 0",
    }


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--width", "86", "such as 86mm or 7in"),
        ("--width", "1e400in", "give 50mm to 600mm"),
        ("--dpi", "0", "from 30 to 2,400"),
        ("--figure", "phase", "Did you mean 'phases'?"),
        ("--figure", "areas", "has no figure 'areas'"),
    ],
)
def test_bad_options_get_a_remedy(paper, cli, option, value, message):
    status, _, error = cli("plot", paper.path, "-o", ".", option, value)
    assert (status, message in error, list(Path().iterdir())) == (2, True, [])


def test_every_region_is_in_the_legend_and_no_letter_is_a_parameter(run, capsys):
    result = run("st-plane", grid__T__points=8, grid__S__points=8)
    assert not all(result.ess(name).any() for name in result.strategies)
    text = text_lines(svg_figures(result, figure="phases")["phases"])
    assert all(name.replace(" ", "") in " ".join(text) for name in result.strategies)
    letters = [line.split(":")[0] for line in text if re.match("[a-z]+: ", line)]
    assert len(set(letters)) == len(letters) > 12
    assert not set(letters) & set("tsrp")

    on_grid = np.array([result.ess(name).ravel() for name in result.strategies]).T
    combinations = len(np.unique(on_grid, axis=0))
    assert (
        f"give {len(letters)} phases. The grid has {combinations} combinations: it misses "
        f"{len(letters) - combinations + 1} between its points and adds 1 with no pure ESS."
    ) in capsys.readouterr().err


def test_a_legend_that_is_too_long_gives_way_to_a_table(everything, monkeypatch):
    monkeypatch.setattr("sweep.drawing.phase_diagram._MAX_LEGEND_LINES", 5)
    figures = svg_figures(everything, figure=["phases", "areas"])
    assert all(float(each.get("width").removesuffix("pt")) <= 7 * 72 for each in figures.values())
    assert "listed in result-phases.csv" in text_of(figures["phases"])
    rows = list(csv.DictReader(Path("figures/result-phases.csv").read_text("utf-8").splitlines()))
    assert len({row["phase"] for row in rows}) == len({row["members"] for row in rows}) > 12
    smallest = min(rows, key=lambda row: float(row["area"]))
    point, epsilon = {name: smallest[name] for name in "TS"}, smallest["layer"].split()[-1]
    found = sweep.explain(everything.path, point, epsilon=epsilon)["ess"]
    assert set(found) == set(smallest["members"].split("; "))


def test_names_stay_text_in_every_figure(narrow_figures):
    kinds = "phases efficiency strategies count payoff regions areas basins largest-basin simplex"
    assert list(narrow_figures) == kinds.split()
    assert all(ODD[0] in text_of(each) for each in narrow_figures.values())
    assert ODD[1] in text_of(narrow_figures["areas"])


def test_maps_say_that_their_letters_are_not_those_of_the_phases(narrow_figures):
    noted = [
        name for name, each in narrow_figures.items() if "to this figure only" in text_of(each)
    ]
    assert noted == ["efficiency", "largest-basin"]


def test_a_simulation_has_a_readable_number_of_steps():
    (figure,) = svg_figures(
        ROOT / "tests/data/format-2-simulated.h5", figure="mean-payoff"
    ).values()
    assert re.search(r"steps = \d{1,3}(,000)+,", text_of(figure))


def test_characters_that_no_font_has_get_one_note(donation, capsys):
    unassigned = "\U00030ede\U00030edd"
    result = sweep.run(donation, set={f"names.{unassigned}": "D D D D"}, quiet=True)
    svg_figures(result, figure=["phases", "count"])
    assert capsys.readouterr().err.count("No installed font has") == 1


def test_picking_strategies_and_a_layer(everything):
    figures = svg_figures(everything, strategy="WSLS", epsilon=0.01, figure="phases")
    assert "WSLS" in text_of(figures["phases"])
    assert "AllD" not in text_of(figures["phases"])
    with pytest.raises(sweep.InputError, match="no figure 'areas'"):
        svg_figures(everything, epsilon=0.01, figure="areas")


def test_a_deep_zoom_stays_legible(donation, cli):
    low, high = "1.99999999999999999999", "2.00000000000000000001"
    changes = {"epsilon": 0, "grid.b.min": low, "grid.b.max": high}
    result = sweep.run(donation, set=changes, quiet=True)
    assert result.ess("WSLS").tolist() == [False] * 25 + [True] * 25
    assert f"2 < b < {high}\n" in cli("show", result.path, "--strategy", "WSLS")[1]
    assert all(
        f"Δb = b - {low}" in text_of(each) for each in svg_figures(result, title=False).values()
    )


def test_figures_of_an_earlier_result_are_pointed_out(donation, cli):
    cli("run", donation, "--set", "epsilon=[0.01, 0.1]")
    cli("plot", "results/donation.h5", "--figure", "areas", "--figure", "count", "--dpi", 30)
    message = cli("run", donation, "--plot", "--force")[2]
    stale = [line.split()[0] for line in message.splitlines() if "not redrawn" in line]
    assert stale == [str(Path("results/donation-areas.png"))]
