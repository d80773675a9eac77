"""Whole jobs, against figures from brute force, published data and arbitrary precision."""

import numpy as np
import pytest

import sweep
from sweep.commands.show import show
from tests.helpers import datasets
from tests.population import slow_population as slow
from tests.population.jobs import FIXED, RESOURCE


@pytest.mark.parametrize(
    ("b", "selection", "delta", "cooperation", "leaders"),
    [
        (3, 1, 1, 0.9573260693, {"C D D C": 0.9847324906}),
        (1.5, 1, 1, 0.0838161071, {"D D D D": 0.4234927196, "C D D D": 0.4115964473}),
        (3, 1000, 1, 0.970596, {"C D D C": 1}),
        (3, 1, 0.9, 0.8199963896, {"D | C D D C": 0.6648375107}),
    ],
)
def test_memory_one_donation(run, b, selection, delta, cooperation, leaders):
    result = run(FIXED, grid__b=b, population__selection=selection, delta=delta)
    assert result.mean_action("C") == pytest.approx(cooperation, abs=1e-10)
    assert result.mean_payoff() == pytest.approx((b - 1) * cooperation, abs=1e-9)
    assert result.at()["leader"][: len(leaders)] == list(leaders)
    for name, abundance in leaders.items():
        assert result.abundance(name) == pytest.approx(abundance, abs=1e-10)


@pytest.mark.long
def test_a_list_with_a_probabilistic_strategy(run):
    listed = ["ALLC", "ALLD", "TFT", "GTFT", "WSLS"]
    result = run(
        FIXED | {"strategies": listed, "names": {"GTFT": [1, "2/3", 1, "2/3"]}}, population__size=50
    )
    expected = [0.0010397019, 0.0228832598, 0.0016731344, 0.0065582324, 0.9678456715]
    assert [result.abundance(name) for name in listed] == pytest.approx(expected, abs=1e-10)


@pytest.mark.long
@pytest.mark.parametrize(
    ("epsilon", "delta", "informed", "cooperation"),
    [
        (0.01, 1, True, 0.811152778226),
        (0.01, 1, False, 0.069665816439),
        (0.02, 0.9, True, 0.133343247825),
        (0.02, 0.9, False, 0.150523024862),
    ],
)
def test_the_resource_game(run, epsilon, delta, informed, cooperation):
    # From the data of Kleshnina et al. (2023), in the repository kleshnina/stochgames_info.
    found = run(RESOURCE, epsilon=epsilon, delta=delta, informed=informed).at()
    assert found["mean_action"]["C"] == pytest.approx(cooperation, abs=1e-10)
    rich = found["mean_environment"]["rich"]
    assert rich + found["mean_environment"]["poor"] == pytest.approx(1)
    assert rich >= 0.5  # a poor round is always followed by a rich one


@pytest.mark.long
def test_all_4096_crowdsourcing_strategies(run):
    config = FIXED | {
        "game": "crowdsourcing",
        "strategies": "reactive",
        "grid": {"d": [0.2, 0.4], "q": "0.75*d - 0.05", "selection": [1, 10, 100]},
        "names": {"14": "SA SA CA CA CA SA"},
    }
    result = run(config)
    for d, selection, payoff, leader, abundance in [
        (0.2, 1, 0.4434323598291, "CA CA CN CN CN CN", 0.0125651090507),
        (0.4, 10, 0.4579036037390, "SA CA CA CA CA SA", 0.1648520389117),
        (0.4, 100, 0.4783459908043, "SA CA CA CA CA SA", 0.3013398764339),
    ]:
        found = result.at(d=d, selection=selection)
        assert found["mean_payoff"] == pytest.approx(payoff, abs=1e-11)
        assert found["leader"][0] == leader
        assert found["leader_abundance"][0] == pytest.approx(abundance, abs=1e-11)
    assert result.abundance("14")[1, 2] == pytest.approx(0.2153381677337, abs=1e-11)
    assert datasets(result.path)["abundance"].shape == (1, 1, 2, 3)
    with pytest.raises(sweep.InputError, match=r"Add it to \[names\]"):
        result.abundance("CA CA CA CA CA CA")


@pytest.mark.long
@pytest.mark.parametrize("epsilon", [0.01, 0])
def test_a_map_in_each_layer(donation_map, epsilon):
    pairs, grid = sweep.pair_payoffs("donation", "memory-one", epsilon), donation_map.grid()
    abundances = datasets(donation_map.path)["abundance"][donation_map.epsilons.index(epsilon)]
    for i, j in [(0, 17), (13, 6)]:
        matrix = pairs.at(b=grid["b"][i], c=1)
        expected = slow.abundance(matrix, 100, grid["selection"][j])
        np.testing.assert_allclose(abundances[:, i, j], expected, atol=1e-10)
        payoff = donation_map.mean_payoff(epsilon)[i, j]
        assert payoff == pytest.approx(expected @ matrix.diagonal(), abs=1e-10)


def test_swept_settings_give_what_fixed_ones_do(run):
    swept = {key: value for key, value in FIXED.items() if key != "epsilon"}
    over_play = run(swept, grid__epsilon=[0.01, 0.2], grid__delta=[0.5, 0.9])
    assert over_play.at(epsilon=0.01, delta=0.9)["mean_action"]["C"] == pytest.approx(0.8199963896)
    fixed = run(FIXED, epsilon=0.2, delta=0.5).at()
    assert over_play.at(epsilon=0.2, delta=0.5)["abundance"] == pytest.approx(fixed["abundance"])

    over_size = run(FIXED | {"population": {}}, grid__size=[2, 100, 1000])
    matrix = sweep.pair_payoffs("donation", "memory-one", 0.01).at(b=3, c=1)
    expected = [sweep.abundance(matrix, size)[6] for size in (2, 100, 1000)]
    np.testing.assert_allclose(over_size.abundance("WSLS"), expected, atol=1e-11)


def test_a_point_is_marked_where_rounding_decides(run):
    # Neither convention is favoured at x = 0.1, which no float is.
    game = {
        "actions": ["A", "B"],
        "parameters": {"x": {}, "size": {}},
        "payoffs": [["3*x/size", 0], [0, "0.3/size"]],
    }
    grid = {"x": [0.1, 0.2], "selection": [1, 1e6], "size": 1}
    config = FIXED | {"game": game, "strategies": "unconditional", "epsilon": "none", "grid": grid}
    result = run(config, population__size=10_000)
    assert datasets(result.path)["population_mark"].tolist() == [[[0, 1], [0, 0]]]
    np.testing.assert_allclose(result.abundance("A"), [[0.5, 0.5], [1, 1]], atol=1e-5)
    assert result.at(x=0.1, selection=1e6)["population_mark"] == "rounding"
    assert "At 1 of 4 points, the rounding of the payoffs" in show(result)
    assert sweep.verify(result, quiet=True)["ok"]
