"""The population's datasets, and what `show` and `explain` say about them."""

import csv
import io
import json

import numpy as np
import pytest
import xarray

import sweep
from tests.helpers import datasets, python, texts
from tests.population import slow_population as slow
from tests.population.jobs import FIXED, MAP


def test_the_datasets_and_their_axes(donation_map):
    with xarray.open_dataset(donation_map.path) as file:
        assert file.abundance.dims == ("epsilon", "member", "b", "selection")
        assert file.mean_action.dims == ("epsilon", "action", "b", "selection")
        assert file.leader.shape == (2, 8, 20, 18)
        np.testing.assert_array_equal(file.leader[:, 0], file.abundance.argmax("member"))
        np.testing.assert_array_equal(
            file.abundance.sel(member="C D D C", epsilon=0), donation_map.abundance("wsls", 0)
        )
    assert texts(donation_map.path, "member_name")[[0, 6]].tolist() == ["C C C C", "WSLS"]
    part = donation_map.mean_action("D", window={"b": (2, 3)})
    np.testing.assert_allclose(part, 1 - donation_map.mean_action("C")[4:8], atol=1e-14)


def test_the_invasion_point_need_not_be_on_the_grid(donation_map):
    matrix = sweep.pair_payoffs("donation", "memory-one", 0.01).at(b=3, c=1)
    stored = datasets(donation_map.path)
    expected = np.array(slow.fixations(matrix, 100, 0.1), float)
    np.testing.assert_allclose(stored["fixation"][0], expected, rtol=1e-11)
    np.testing.assert_allclose(stored["invasion_abundance"][0], sweep.abundance(matrix, 100, 0.1))


def test_show_in_every_format(donation_map, cli):
    def shown(*options):
        status, text, _ = cli("show", donation_map.path, "--epsilon", 0.01, *options)
        assert status == 0
        return text

    wsls, stored = donation_map.abundance("WSLS"), datasets(donation_map.path)
    leads = np.mean(stored["leader"][0, 0] == 6)
    assert f"WSLS {100 * leads:.3g}% {wsls.mean():.4g} 1" in " ".join(shown().split())
    assert r"=D\&D\_" in shown("--format", "latex")

    record = json.loads(shown("--format", "json", "--strategy", "TFT"))[-1]["population"]
    assert [each["strategy"] for each in record["strategies"]] == ["C D C D"]
    assert record["mean_payoff"]["highest"] == donation_map.mean_payoff().max()

    rows = list(csv.DictReader(io.StringIO(shown("--format", "csv").split("\n\n")[1])))
    assert [float(row["abundance_WSLS"]) for row in rows] == wsls.ravel().tolist()
    assert [float(row["b"]) for row in rows[::18]] == donation_map.grid()["b"].tolist()
    assert "'=D&D_" in {row["leader"] for row in rows}


def test_explain_says_who_invades_whom(cli, donation_map):
    report = sweep.explain(MAP, {"b": 3, "selection": 0.1, "size": 20}, "TFT")
    matrix = sweep.pair_payoffs("donation", "memory-one", 0.01).at(b=3, c=1)
    rho = sweep.fixation(matrix, 20, 0.1)
    assert report["abundance"]["WSLS"] == pytest.approx(sweep.abundance(matrix, 20, 0.1)[6])
    for side, expected in (("invaded_by", rho[5]), ("invades", rho[:, 5])):
        found = report["invasion"][side]
        assert found["favoured"] == np.sum(expected > 1 / 20 + 1e-9)
        assert found["likeliest"][0]["relative"] == pytest.approx(20 * expected.max())

    status, text, _ = cli("explain", donation_map.path, "--at", "b=3", "--at", "selection=1000")
    assert status == 0
    assert "WSLS is invaded by 0 strategies" in text
    assert " 10^-" in text


def test_a_result_without_a_population_says_so(run):
    with pytest.raises(sweep.InputError, match=r"with a table \[population\]"):
        run(FIXED, population=None).mean_payoff()


def test_reading_needs_no_jax(donation_map):
    script = f"""if True:
        import sys, sweep
        from sweep.commands.show import show
        result = sweep.load({str(donation_map.path)!r})
        result.at(b=2, selection=1), result.abundance("WSLS"), show(result), show(result, "csv")
        assert "jax" not in sys.modules
    """
    assert python("-c", script).returncode == 0


def test_twins_do_not_take_turns_to_lead_and_a_mixture_picks_its_members(run, cli):
    game = {"actions": ["A", "B", "X"], "parameters": {"x": {}}}
    game["payoffs"] = [["x", "x", 1], ["x", "x", 1], [0, 0, 0]]
    config = {"game": game, "strategies": "unconditional", "epsilon": "none", "stability": "mixed"}
    grid = {"x": {"min": 0, "max": 1, "points": 50}}
    result = run(config | {"grid": grid, "population": {"size": 10}})
    _, text, _ = cli("show", result.path, "--format", "json", "--strategy", "A + B")
    listed = json.loads(text)[-1]["population"]["strategies"]
    assert {each["name"]: each["leads"] for each in listed} == {"A": 1, "B": 0}
