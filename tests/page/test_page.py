import itertools
import tomllib
from fractions import Fraction
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

import sweep
from sweep.commands.plot import view_of
from sweep.drawing.page_data import StoredMap
from sweep.page.document import render_page
from tests.commands.reading import matrix_job
from tests.test_far_from_origin import MIXED, job_of

pytestmark = pytest.mark.long

BASINS = "Basins among the ESSs"
MARKUP = ["</script><!--", '<img src=x onerror="console.error(1)">', "${title} &amp; $'"]
DONATION = {"game": "donation", "strategies": "memory-one", "names": {"WSLS": "C D D C"}}


def viewport_of(visitor):
    visitor.wait()
    link = parse_qs(urlsplit(visitor.page.url).fragment)
    return [
        float(Fraction(end)) for axis in "xy" if axis in link for end in link[axis][0].split("~")
    ]


def write_page(result, *maps):
    """A page of made-up maps, a list for each analysis, over the grid of a result."""
    path = Path("made-up.html").resolve()
    path.write_text(render_page(view_of(result.path), maps, "made-up"), "utf-8")
    return path


def assert_reports_what_is_stored(visitor, stored):
    shown = visitor.readout()
    assert set(shown["ESSs"]) == set(stored["ess"])
    assert set(shown["Efficient ESSs"]) == set(stored["efficient"])
    assert set(shown.get("Named regions", ())) == set(stored["region"])
    if "basin" in stored:
        shares = stored["basin"] | {"undecided": stored["basin_undecided"]}
        expected = {name: share for name, share in shares.items() if share > 0}
        found = {name: float(text) for name, text in shown[BASINS].items()}
        assert found == pytest.approx(expected, rel=1e-3)


def test_seeded_points_agree_with_the_result_on_borders_too(visit, paper):
    visitor = visit(paper)
    indices = np.random.default_rng(0).integers(1024, size=(40, 2)).tolist()
    for index in [*indices, [600, 600], [900, 900]]:  # d = q is a border
        d, q = (Fraction(2 * n + 1, 2048) for n in index)
        visitor.type_point(d, q)
        assert_reports_what_is_stored(visitor, paper.at(d=d, q=q))


def test_layers_and_basins_agree_with_the_result(visit, everything):
    visitor, random = visit(everything), np.random.default_rng(1)
    for layer, epsilon in enumerate(everything.epsilons):
        visitor.page.select_option("#layer", str(layer))
        for i, j in random.integers((36, 20), size=(20, 2)).tolist():
            T, S = Fraction(2 * i + 1, 24), Fraction(6 * j + 3, 40) - 2
            visitor.type_point(T, S)
            assert_reports_what_is_stored(visitor, everything.at(T=T, S=S, epsilon=epsilon))
    pictures = set()
    for n in range(count := visitor.page.locator("#quantity option").count()):
        visitor.page.select_option("#quantity", str(n))
        pictures.add(tuple(visitor.colours(np.random.default_rng(2).random((300, 2)))))
    assert len(pictures) >= count - 4 > 5  # Strategies that win no start look alike.


def test_the_picture_has_one_colour_for_each_phase(visit, paper):
    points = (np.random.default_rng(3).integers(1024, size=(400, 2)) + 0.5) / 1024
    phases = {name: paper.ess(name) for name in paper.strategies}
    seen = {}
    for point, colour in zip(points, visit(paper).colours(points), strict=True):
        i, j = (point * 1024).astype(int)
        around = [each[max(i - 4, 0) : i + 5, max(j - 4, 0) : j + 5] for each in phases.values()]
        if all(each.all() or not each.any() for each in around):
            seen.setdefault(tuple(each.all() for each in around), set()).add(colour)
    assert len(set.union(*seen.values())) == sum(map(len, seen.values())) == len(seen) >= 10


def test_pointing_zooming_and_panning_with_the_mouse(visit, paper):
    visitor = visit(paper)
    mouse = visitor.page.mouse
    mouse.move(*visitor.pixel_of(0.25, 0.1))
    d, q = map(float, visitor.point())
    assert (d, q) == pytest.approx((0.25, 0.1), abs=0.005)
    assert float(visitor.readout()["Formulas"]["uncond-CA"]) == pytest.approx(0.5 - q)
    assert "2*d - d^2 - 2*q > 0" in visitor.page.inner_text("#readout")
    mouse.wheel(0, -1000)
    visitor.page.wait_for_url(lambda url: "x=0~1" not in url)
    zoomed = [0.1875, 0.4375, 0.075, 0.325]  # four times, about the pointer
    assert viewport_of(visitor) == pytest.approx(zoomed, abs=0.005)
    mouse.down()
    mouse.move(*visitor.pixel_of(0.05, 0.1), steps=3)
    mouse.up()
    assert viewport_of(visitor) == pytest.approx(np.add(zoomed, [0.05, 0.05, 0, 0]), abs=0.005)


def test_the_keyboard_is_enough_and_a_link_keeps_the_view(visit, paper):
    visitor = visit(paper)
    visitor.page.select_option("#quantity", label="Efficient ESSs")
    before = visitor.point()
    visitor.page.focus("#map")
    for key in ("ArrowRight", "+", "+", "Shift+ArrowUp"):
        visitor.page.keyboard.press(key)
    assert float(visitor.point()[0]) == pytest.approx(float(before[0]) + 0.02)
    left, right, bottom, _ = viewport = viewport_of(visitor)
    assert (right - left, bottom) == pytest.approx((0.25, 0.75 * float(before[1]) + 0.05), abs=1e-4)

    point, legend = visitor.point(), visitor.page.inner_text("#legend")
    again = visit(paper, "#" + urlsplit(visitor.dialog_text("#link")).fragment)
    assert viewport_of(again) == pytest.approx(viewport, abs=1e-5)
    assert (again.point(), again.page.inner_text("#legend")) == (point, legend)
    assert "Efficient" in legend


def test_a_search_opens_a_sliver_and_its_config_recomputes_the_window(visit, run):
    sliver = "SN CA CA CA CA SA"
    result = run("paper", epsilon=0.001, grid__d__points=8, grid__q__points=8)
    assert not result.ess(sliver).any()
    visitor = visit(result)
    visitor.page.fill("#search", sliver.replace(" ", "").lower())
    visitor.page.press("#search", "Enter")
    assert sliver in visitor.readout()["ESSs"]
    centres = [((i + 0.5) / 8, (j + 0.5) / 8) for i in range(8) for j in range(8)]
    bright = [min(map(int, each.split(","))) < 0xE0 for each in visitor.colours(centres)]

    config = tomllib.loads(visitor.dialog_text("#config"))
    assert float(config["grid"]["d"]["max"]) - float(config["grid"]["d"]["min"]) < 1e-3
    inside = run(config).ess(sliver).ravel()
    assert inside.sum() > 4
    assert (inside != bright).sum() <= 1

    visitor.page.fill("#search", "no such")
    assert "Not found" in visitor.page.inner_text("#found")


def test_it_says_when_floats_give_out_and_the_verdict_stays_exact(visit, paper):
    assert visit(paper, "#x=0.499999999~0.500000001&y=0.1~0.100000002").page.is_hidden(
        "#zoom-limit"
    )
    visitor = visit(paper, "#x=0.49999999999999~0.50000000000001&y=0.1~0.10000000000002")
    assert visitor.page.is_visible("#zoom-limit")
    for d, stable in (("0.4" + "9" * 28, "uncond-CA"), ("0.5" + "0" * 27 + "1", "uncond-SA")):
        visitor.type_point(d, "0.1")
        assert {"uncond-CA", "uncond-SA"} & set(visitor.readout()["ESSs"]) == {stable}


def test_a_senseless_link_or_point_does_no_harm(visit, paper):
    visitor = visit(paper, "#x=9~a&y=1/0~3&layer=7&show=%3Cb%3E&at=5~5")
    assert viewport_of(visitor) == [0, 1, 0, 1]
    visitor.type_point("2")
    assert "between 0 and 1" in visitor.page.inner_text("#point-error")


def test_one_axis_in_a_narrow_window_with_markup_for_names(visit, run):
    names = dict(zip(MARKUP, ["D D D D", "C D D C", "C D D D"], strict=True))
    game = {
        "name": MARKUP[0],
        "actions": ["C", "D"],
        "parameters": {"b": {"label": MARKUP[1]}},
        "payoffs": [["b - 1", -1], ["b", 0]],
    }
    grid = {"b": {"min": 1, "max": 100, "points": 20, "scale": "log"}}
    result = run(DONATION | {"game": game, "epsilon": 0.01, "grid": grid, "names": names})
    visitor = visit(result, width=340)
    for b in result.grid()["b"]:
        visitor.type_point(b)
        assert_reports_what_is_stored(visitor, result.at(b=b))
    visitor.type_point(2.5)
    assert set(visitor.readout()["ESSs"]) == set(MARKUP)
    assert MARKUP[0] in visitor.page.inner_text("#subtitle").replace("\xa0", " ")
    assert visitor.page.locator("img").count() == 0
    assert visitor.page.evaluate("document.documentElement.scrollWidth") <= 340
    # The second strip starts near b = 2, which on this axis is at 0.15.
    left, right = visitor.colours([(0.13, 0.5), (0.18, 0.5)])
    assert (left, right != left) == ("0,0,0,0", True)
    assert run(tomllib.loads(visitor.dialog_text("#config"))).grid()["b"] == pytest.approx(
        result.grid()["b"]
    )


def test_no_axis(visit, run):
    result = run(DONATION | {"epsilon": [0.01, 0.3], "grid": {"b": 3, "c": 1}})
    visitor = visit(result)
    assert visitor.page.is_hidden("#map")
    assert "WSLS" in visitor.readout()["ESSs"]
    visitor.page.select_option("#layer", "1")
    assert_reports_what_is_stored(visitor, result.at(epsilon=0.3))


def test_a_dash_among_the_actions_has_a_note(visit, run):
    job = {"game": "resource", "strategies": ["C D D D - D D D", "D D D D - D D D"]}
    result = run(job | {"epsilon": 0.01, "grid": {"b1": 2, "b2": 1.5, "c": 1}})
    assert visit(result).page.inner_text("#dash-note").endswith("cannot occur: poor:(C,C).")


def test_options_for_pictures_are_refused_for_the_page(paper):
    with pytest.raises(sweep.InputError, match=r"^width: it is for png"):
        sweep.plot(paper, format="html", width="86mm")


def test_a_population_over_a_listed_axis_agrees_with_the_result(visit, run):
    grid = {"b": {"min": 1, "max": 6, "points": 5}, "size": [5, 20, 100], "c": 1}
    result = run(DONATION | {"epsilon": 0.01, "grid": grid, "population": {}})
    visitor = visit(result)
    for b, size in itertools.product(*result.grid().values()):
        visitor.type_point(b, size)
        stored, shown = result.at(b=b, size=size), visitor.readout()
        assert_reports_what_is_stored(visitor, stored)
        abundances = {name: float(text) for name, text in shown["Abundance"].items()}
        assert abundances == pytest.approx(stored["abundance"], rel=1e-3, abs=1e-300)
        assert float(shown["Population"]["mean payoff"]) == pytest.approx(
            stored["mean_payoff"], rel=1e-3
        )
    assert visitor.page.locator("#readout .row").count() == 16 + len(shown["Population"])

    visitor.page.fill("#search", "TFT")  # It is stable nowhere, and the job does not name it.
    visitor.wait()
    assert "Abundance: C D C D" in visitor.page.inner_text("#legend")
    visitor.page.mouse.click(*visitor.pixel_of(0.5, 0.4))
    assert visitor.point()[1] == "20"
    visitor.page.click("#zoom-in")
    assert tomllib.loads(visitor.dialog_text("#config"))["grid"]["size"] == ["5", "20", "100"]


def test_a_tie_for_the_lead_is_named_in_the_legend_and_the_readout(visit, run):
    hands, tie = ["Rock", "Paper", "Scissors"], "Rock = Paper = Scissors (tie)"
    payoffs = [[0, -1, "x"], ["x", 0, -1], [-1, "x", 0]]
    visitor = visit(run(matrix_job(hands, payoffs, grid={"x": [1, 2]}, population={"size": 20})))
    visitor.page.select_option("#quantity", label="Abundance: most abundant")
    visitor.wait()
    assert tie in visitor.page.inner_text("#legend")
    assert f"most abundant, at 0.3333: {tie}" in visitor.page.inner_text("#readout")
    assert visitor.readout()["Abundance"] == dict.fromkeys(hands, "0.3333")


def test_mixed_shares_are_read_from_their_formulas(visit, run):
    grid = {"V": {"min": 0, "max": 2, "points": 2}, "C": {"min": 0, "max": 4, "points": 2}}
    job = {"game": "hawk-dove", "strategies": "unconditional", "epsilon": "none", "grid": grid}
    visitor = visit(run(job | {"stability": "mixed"}), "#at=1~3")
    assert list(visitor.readout()["Mixed ESSs"]) == ["H + D"]
    assert "0.333333, from V/C" in visitor.page.inner_text("#readout")


def test_a_formula_that_cancels_is_read_out_exactly(visit, run):
    visitor = visit(run(MIXED), "#at=1001")
    assert "0.333333, from" in visitor.page.inner_text("#readout")


def test_it_says_when_a_border_is_lost_in_a_wide_box(visit, run):
    for values, is_lost in (([999, 1000, 1002], False), ([0, 998, 1002, 5000], True)):
        result = run(job_of([["(x - 1000)^6 - 2", 0], [0, 1]], stability="ess"), grid__x=values)
        assert visit(result).page.is_visible("#zoom-limit") == is_lost


def test_maps_too_large_for_the_page_are_thinned(paper):
    def noise(layer, indices):
        return random.random([len(each) for each in indices])

    random = np.random.default_rng(0)
    path = write_page(paper, [StoredMap("Noise", str(n), noise) for n in range(3)])
    assert 4e6 < path.stat().st_size < 8e6


def test_values_beyond_float32_keep_their_digits(visit, everything):
    values = {"huge": -1.234e300, "tiny": 5.678e-300}
    maps = [
        StoredMap("A", name, lambda _, at, value=value: np.full(list(map(len, at)), value))
        for name, value in values.items()
    ]
    shown = visit(write_page(everything, maps)).readout()["A"]
    assert {name: float(text) for name, text in shown.items()} == values


def test_only_the_maps_of_an_analysis_with_warnings_are_hatched(visit, everything):
    def right_half(layer, indices):
        return np.add.outer(indices[0] >= 18, 0 * indices[1])

    def flat(layer, indices):
        return 0 * right_half(layer, indices)

    maps = [
        StoredMap("A", "flat", flat),
        StoredMap("A", "mark", right_half, warnings={1: "Too short."}),
    ]
    visitor = visit(write_page(everything, maps, [StoredMap("B", "flat", flat)]), "#at=2.1~0")
    left, right = ([(x + n / 400, 0.5) for n in range(40)] for x in (0.1, 0.7))
    assert "Too short." in visitor.readout()["A"]
    assert len(set(visitor.colours(left))) == 1 < len(set(visitor.colours(right)))
    visitor.page.select_option("#quantity", label="B: flat")
    assert len(set(visitor.colours(right))) == 1
