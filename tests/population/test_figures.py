import io
import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import sweep
from tests.helpers import datasets
from tests.population.jobs import FIXED, RESOURCE


def panel(result, figure, **options):
    axes = Figure().add_subplot()
    sweep.draw(result, figure, axes, epsilon=0.01, **options)
    axes.figure.savefig(io.BytesIO(), dpi=20)
    return axes


@pytest.fixture(scope="module")
def informed(run):
    listed = ["C D D D - D D C", "D D D D - D D D"]
    return run(RESOURCE, strategies=listed, grid__b1=[1.5, 2])


def test_each_kind_of_grid_gets_its_figures(run, informed):
    def figure_names(result):
        return {path.stem.removeprefix("result-") for path in sweep.plot(result, "out", dpi=30)}

    always = {"mean-action", "mean-payoff", "abundance"}
    assert figure_names(run(FIXED)) == always | {"invasion"}
    assert figure_names(informed) == always | {"mean-environment", "leader"}


def test_a_dash_has_a_note_where_a_strategy_shows_one(informed):
    def has_note(figure):
        return any("cannot" in text.get_text() for text in panel(informed, figure).texts)

    legend = panel(informed, "leader").get_legend()
    assert any(text.get_text().endswith("DDDD-DDD") for text in legend.get_texts())
    assert (has_note("leader"), has_note("mean-payoff")) == (True, False)


def test_curves_are_the_stored_abundances(run):
    result = run(FIXED, grid__b={"min": 1, "max": 4, "points": 9})
    lines = panel(result, "abundance", strategy=["TFT", "WSLS"]).lines
    for line, name in zip(lines, ["TFT", "WSLS"], strict=True):
        np.testing.assert_array_equal(line.get_ydata(), result.abundance(name))


def test_the_map_of_the_most_abundant_has_the_borders_of_the_esss(donation_map):
    axes = panel(donation_map, "leader")
    assert any(text.get_text().endswith("WSLS") for text in axes.get_legend().get_texts())
    b = np.concatenate([path.vertices[:, 0] for path in axes.collections[-1].get_paths()])
    assert np.abs(b - 4901 / 2401).min() < 1e-5


def test_an_arrow_leads_to_each_favoured_mutant(donation_map):
    chosen = {"C C C C": 0, "C D C D": 5, "D D D D": 15}
    axes = panel(donation_map, "invasion", strategy=list(chosen))
    relative = 100 * datasets(donation_map.path)["fixation"][0]
    centres = np.array([each.center for each in axes.patches if isinstance(each, Circle)])
    found = set()
    for arrow in (each for each in axes.patches if not isinstance(each, Circle)):
        ends = arrow.get_path().vertices[[0, 2]]
        nearest = np.linalg.norm(ends[:, None] - centres, axis=2).argmin(axis=1)
        found.add(tuple(np.array(list(chosen.values()))[nearest].tolist()))
    assert found == {
        pair for pair in itertools.permutations(chosen.values(), 2) if relative[pair] > 1
    }
    assert (0, 15) in found
    assert f"{relative[0, 15]:.3g}" in {text.get_text() for text in axes.texts}


@pytest.mark.parametrize(
    ("label", "dataset"),
    [
        ("mean payoff", "mean_payoff"),
        ("plays C", "mean_action"),
        ("most abundant", "leader_abundance"),
    ],
)
def test_the_page_offers_the_population(donation_map, monkeypatch, label, dataset):
    offered = {}

    def record_page_data(view, page_data, name):
        offered.update({stored_map.name: stored_map for stored_map in page_data[-1]})
        return ""

    monkeypatch.setattr("sweep.commands.plot.render_page", record_page_data)
    sweep.plot(donation_map, "out", format="html")
    expected = datasets(donation_map.path)[dataset][1].reshape(-1, 20, 18)[0]
    np.testing.assert_array_equal(offered[label].read(1, [np.arange(20), np.arange(18)]), expected)
