"""Figures on a user's own axes, where what was drawn can be read back."""

import io

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import sweep
from tests.helpers import DONATION

HAWK_DOVE = {
    "game": "hawk-dove",
    "strategies": "unconditional",
    "epsilon": "none",
    "stability": "mixed",
}


def panel(result, figure, **options):
    axes = Figure().add_subplot()
    assert sweep.draw(result, figure, axes, **options) == [axes]
    axes.figure.savefig(io.BytesIO(), dpi=20)
    return axes


def fill_at(axes, *point):
    (patch,) = (each for each in axes.patches if each.get_path().contains_point(point))
    return patch.get_facecolor()


def curves(axes):
    x, y = np.concatenate([line.get_xydata() for line in axes.lines]).T
    return x[np.isfinite(y)], y[np.isfinite(y)]


def test_borders_come_from_the_conditions(run):
    axes = panel(run("single-shot", grid__d__points=3, grid__q__points=3), "phases", strategy="CA")
    d, q = np.concatenate([path.vertices for path in axes.collections[0].get_paths()]).T
    on_curve, on_line = np.abs(q - d * (2 - d) / 2) < 1e-5, np.abs(d - 0.5) < 1e-9
    assert (on_curve | on_line | (q == 0)).all()
    assert (d[on_curve].max(), q[on_line].max()) == pytest.approx((0.5, 0.375), abs=1e-6)


def test_a_straight_payoff_is_straight_and_jumps_at_the_exact_border(donation):
    result = sweep.run(donation, set={"epsilon": 0, "grid.b.points": 3}, quiet=True)
    b, payoff = curves(panel(result, "payoff"))
    assert payoff == pytest.approx(np.where(b > 2, b - 1, 0))
    assert np.sort(np.abs(b - 2))[:2] == pytest.approx(0, abs=1e-5)


def test_a_strategy_keeps_its_colour_and_its_neighbours_differ(paper):
    phases = panel(paper, "phases")
    own = fill_at(phases, 0.9, 0.1)
    assert own == fill_at(panel(paper, "efficiency"), 0.9, 0.1)
    assert own == panel(paper, "strategies", strategy="uncond-SA").patches[-1].get_facecolor()
    assert own != fill_at(phases, 0.8, 0.4)


@pytest.mark.long
def test_areas_are_those_of_the_formulas_however_thin(run):
    result = run("paper", epsilon=[0, 0.001], regions={}, grid__d__points=4, grid__q__points=4)
    sliver = "SN CA CA CA CA SA"
    wide, thin = panel(result, "areas", strategy=["uncond-CA", sliver]).lines
    assert wide.get_ydata()[0] == pytest.approx(5 / 48, rel=1e-4)
    assert np.isnan(thin.get_ydata()[0]) and 0 < thin.get_ydata()[1] < 1e-6


def test_hawks_have_the_share_of_the_book_with_any_number_of_axes(run):
    cost = {"min": 0.5, "max": 50, "points": 4, "scale": "log"}
    axes = panel(run(HAWK_DOVE | {"grid": {"C": cost, "V": 2}}), "mix")
    colour = axes.get_legend().legend_handles[0].get_color()
    hawks = np.concatenate([each.get_xydata() for each in axes.lines if each.get_color() == colour])
    cost_of, share = hawks[np.isfinite(hawks[:, 1])].T
    assert (axes.get_xscale(), axes.get_legend().get_texts()[0].get_text()) == ("log", "H")
    assert share == pytest.approx(np.minimum(1, 2 / cost_of))

    bars = panel(run(HAWK_DOVE | {"grid": {"C": 8, "V": 2}}), "mix").patches
    assert [bar.get_width() for bar in bars] == pytest.approx([0.25, 0.75])

    grid = {"V": {"min": 0, "max": 2, "points": 3}, "C": {"min": 0, "max": 4, "points": 3}}
    given = Figure().subplots(1, 2)
    assert sweep.draw(run(HAWK_DOVE | {"grid": grid}), "mix", given) == list(given)
    picture = np.asarray(given[0].images[0].get_array())
    middle = picture[3 * len(picture) // 4, len(picture) // 2]  # V = 1, C = 3
    assert middle / 255 == pytest.approx(matplotlib.colormaps["viridis"](1 / 3), abs=0.01)


def test_figures_use_the_word_of_their_notion(donation):
    result = sweep.run(donation, set={"stability": "nash"}, quiet=True)
    axes = panel(result, "count", title=True)
    assert (axes.get_title(), axes.get_ylabel()) == (
        "How many Nash equilibria coexist",
        "number of Nash equilibria",
    )


def test_several_panels_divide_the_axes_and_the_users_settings_stay(everything):
    before, figure = dict(matplotlib.rcParams), Figure()
    whole, other, third = figure.subplots(1, 3)
    left, right = sweep.draw(everything, "phases", whole, legend=False)
    assert (
        whole.bbox.x0 <= left.bbox.x0 < left.bbox.x1 < right.bbox.x0 < right.bbox.x1 < other.bbox.x0
    )
    assert (whole.get_legend(), other.has_data(), dict(matplotlib.rcParams)) == (
        None,
        False,
        before,
    )
    with pytest.raises(sweep.InputError, match="has 2 panels, and 3 axes"):
        sweep.draw(everything, "phases", [whole, other, third])
    with pytest.raises(sweep.InputError, match="expected Matplotlib axes"):
        sweep.draw(everything, "phases", figure)


def test_names_stay_text_on_a_users_axes_and_in_a_notebook(tmp_path):
    name = r"<b>$\nope$"
    (tmp_path / "job.toml").write_text(DONATION)
    result = sweep.run("job.toml", set={"names": {name: "C D D C"}, "regions": {}}, quiet=True)
    assert name in [each.get_text() for each in panel(result, "phases").get_yticklabels()]
    summary = result._repr_html_()
    assert r"&lt;b&gt;$\nope$" in summary
    assert "1 &lt; b &lt; 6 (50 points)" in summary


@pytest.mark.parametrize(
    ("axis", "ticks"),
    [
        ({"from": 2, "to": 10, "points": 81}, set(range(2, 11))),
        ({"from": 1, "to": 1e4, "points": 9, "scale": "log"}, {1, 10, 100, 1000, 10000}),
    ],
)
def test_an_axis_with_ends_gets_round_ticks(run, axis, ticks):
    result = run({"game": [["s", 0], [3, 3]], "strategies": "one-shot", "grid": {"s": axis}})
    axes = Figure(figsize=(6, 4)).subplots()
    sweep.draw(result, "count", axes)
    assert set(axes.get_xticks()) == ticks
