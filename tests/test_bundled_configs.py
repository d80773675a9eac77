"""Every bundled config runs on a coarse grid, and its result is complete and right."""

import tomllib

import h5py
import numpy as np
import pytest

import sweep
from tests.helpers import CONFIGS, texts

# The grid points of these counts are short decimals, which `explain` can be given exactly.
POINTS = (5, 4)
POINTS_FOR_4096_STRATEGIES = (2, 2)

QUICK = {
    "classic",
    "donation-discounting",
    "donation-memory-one",
    "generous",
    "hawk-dove",
    "st-plane",
}

DATASETS_OF_STABILITY = {"strategy", "condition", "phase", "phase_ess", "phase_efficient"}
DATASETS_OF_KEYS = {
    "basins": {"basin", "basin_undecided"},
    "basins.simplex": {"simplex_start", "simplex_winner", "simplex_orbit"},
    "payoffs": {"monomial", "pair_payoff"},
    "population": {"abundance", "leader", "mean_payoff", "mean_action", "population_mark"},
    "population.invasion": {"invasion_strategy", "invasion_abundance", "fixation"},
    "population.steps": {"mean_payoff_error", "mean_action_error"},
    "population.mutants": {"mean_strategy"},
}


def coarsened(config):
    """Return the config with few grid points, few mutants and a short time."""
    population = config.get("population", {})
    is_large = population and config["game"] == "crowdsourcing"
    ranges = [axis for axis in config.get("grid", {}).values() if isinstance(axis, dict)]
    for axis, points in zip(
        ranges, POINTS_FOR_4096_STRATEGIES if is_large else POINTS, strict=False
    ):
        axis["points"] = points
    for key, value in {"steps": 20_000, "time": 10}.items():
        if key in population:
            population[key] = value
    return config


def is_cheap_to_verify(config):
    """`verify` plays all pairs of strategies, which takes many seconds in the large classes."""
    if config["game"].startswith("crowdsourcing"):
        return config["strategies"] == "unconditional"
    return config["strategies"] != "memory-two"


def assert_has_the_datasets_asked_for(result, config):
    with h5py.File(result.path) as file:
        stored = set(file)
    for dotted, names in DATASETS_OF_KEYS.items():
        table, _, key = dotted.partition(".")
        is_asked_for = key in config.get(table, {}) if key else table in config
        assert names & stored == (names if is_asked_for else set()), dotted
    if config.get("stability") != "none":
        assert stored >= DATASETS_OF_STABILITY and result.strategies
        assert list(texts(result.path, "region")) == list(config.get("regions", {}))


def telling_point(result):
    """Return the first grid point with three or more stable strategies, or else with the most."""
    grid = result.grid()
    counts = np.zeros([len(axis) for axis in grid.values()])
    for strategy in result.strategies:
        counts += result.ess(strategy)
    indices = np.unravel_index(np.minimum(counts, 3).argmax(), counts.shape)
    return {name: float(grid[name][index]) for name, index in zip(grid, indices, strict=True)}


def assert_agrees_with_explain(result, config):
    point = telling_point(result)
    stored, explained = result.at(**point), sweep.explain(config, at=point)
    if config.get("stability") != "none":
        assert stored["ess"]
        assert {key: stored[key] for key in ("ess", "efficient")} == explained["label"]
    if "basins" in config:
        assert stored["basin"] == pytest.approx(explained["basin"], abs=1e-6)
    if "population" in config:
        for key in ("mean_payoff", "mean_action", "leader_abundance"):
            assert stored[key] == pytest.approx(explained[key], abs=2e-6)
    if "rounds" in config:
        table = explained["payoffs"]
        stored = result.pairs.at(focal=table["strategies"], opponents=table["strategies"])
        assert stored == pytest.approx(np.array(table["matrix"]), abs=1e-14)
    elif "payoffs" in config:
        pairs = {"focal": range(0, 4096, 500), "opponents": range(1, 4096, 700)}
        epsilon = config["payoffs"]["epsilon"]
        direct = sweep.pair_payoffs(config["game"], config["strategies"], epsilon, **pairs)
        assert result.pairs.at(**point, **pairs) == pytest.approx(direct.at(**point), abs=1e-14)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.stem, marks=() if path.stem in QUICK else pytest.mark.long)
        for path in sorted(CONFIGS.glob("*.toml"))
    ],
)
def test_a_bundled_config_on_a_coarse_grid(name):
    config = coarsened(tomllib.loads((CONFIGS / f"{name}.toml").read_text("utf-8")))
    result = sweep.run(config, "coarse.h5", quiet=True)
    assert_has_the_datasets_asked_for(result, config)
    assert_agrees_with_explain(result, config)
    if is_cheap_to_verify(config):
        report = sweep.verify(result, samples=2, quiet=True)
        assert report["ok"], report["faults"]
    result.path.unlink()  # the payoff tensor takes half a gigabyte
