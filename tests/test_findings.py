"""The numbers and claims in docs/findings.md are what its configs give.

Each test reads the numbers from the page, and derives them through the config. A number must agree
to the last digit that the page prints, unless a test allows for a coarser grid. Three maps take
minutes: the basins of region (D) and the two populations of 4096 strategies. Those are computed at
a few points, where a stated bound must still hold, and a stated share of the area must agree within
the error of a sample of that size.
"""

import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

import sweep
from tests.helpers import CONFIGS, ROOT, datasets, texts
from tests.paper_facts import ESSS

pytestmark = pytest.mark.long

PAGE = (ROOT / "docs" / "findings.md").read_text("utf-8")
NUMBER = r"(\d+(?:[./]\d+)?%?)"
PAPER_NAMES = ["uncond-CA", "uncond-CN", "uncond-SA", *map(str, range(4, 17))]
PAPER_ACTIONS = dict(zip(PAPER_NAMES, (facts[0] for facts in ESSS.values()), strict=True))
FINE = 2**20  # points along an axis on which a threshold is read off


class Stated(NamedTuple):
    """A number on the page, and half a unit of its last digit. Counts and fractions are exact."""

    value: float
    rounding: float

    @classmethod
    def parse(cls, text):
        digits = text.removesuffix("%")
        unit = 0.01 if text.endswith("%") else 1
        is_rounded = "." in text or text.endswith("%")
        rounding = 0.5 * 10 ** -len(digits.partition(".")[2]) if is_rounded else 0
        return cls(float(Fraction(digits)) * unit, rounding * unit)

    def within(self, slack=0):
        return pytest.approx(self.value, abs=self.rounding + slack + 1e-12)

    def as_share_of(self, points):
        """Allow two standard errors of a share that is counted on so many points."""
        return self.within(2 * np.sqrt(self.value * (1 - self.value) / points))

    @property
    def at_most(self):
        return self.value + self.rounding


def stated(sentence):
    """Return the numbers that the page has in place of each {} of `sentence`."""
    pattern = NUMBER.join(map(re.escape, sentence.split("{}")))
    match = re.search(pattern, " ".join(PAGE.split()))
    assert match, f"The page does not say: {sentence}"
    return [Stated.parse(text) for text in match.groups()]


def assert_says(sentence, *derived):
    assert list(derived) == [number.within() for number in stated(sentence)], sentence


def numbers_in(text):
    return [Stated.parse(number) for number in re.findall(NUMBER, text)]


def table_rows(heading):
    """Return the cells of the table in the section whose heading begins so."""
    section = PAGE.split(f"\n## {heading}")[1].split("\n## ")[0]
    rows = [line.strip("|").split("|") for line in section.splitlines() if line.startswith("|")]
    assert len(rows) > 2
    return [[cell.strip(" `") for cell in row] for row in rows[2:]]


def coordinates(result):
    return np.meshgrid(*result.grid().values(), indexing="ij")


def ess_counts(result):
    stored = datasets(result.path)
    return stored["phase_ess"].sum(axis=1)[stored["phase"][0]]


def stable_range(result, *strategies):
    """Return the ends of the one interval of the axis on which any of the strategies is an ESS."""
    (axis,) = result.grid().values()
    inside = np.flatnonzero(np.any([result.ess(strategy) for strategy in strategies], axis=0))
    assert np.all(np.diff(inside) == 1)
    half_cell = (axis[1] - axis[0]) / 2
    return axis[inside[0]] - half_cell, axis[inside[-1]] + half_cell


def at_every_point(result):
    """Return an array, in the shape of the grid, of what `Result.at` gives."""
    names = list(result.grid())
    read = np.vectorize(lambda *x: result.at(**dict(zip(names, x, strict=True))), otypes=[object])
    return read(*coordinates(result))


def mapped(function, points):
    return np.array([function(point) for point in points.flat]).reshape(points.shape)


def leader(point):
    return point["leader"][0]


def abundance_of_esss(point):
    return sum(point["abundance"][name] for name in point["ess"])


def test_every_config_that_the_page_names_is_used_here():
    source = (ROOT / "tests" / "test_findings.py").read_text("utf-8")
    for heading in re.findall(r"^## .*", PAGE, re.MULTILINE):
        configs = re.findall(r"`(.*?)`", heading)
        assert configs and all(f'"{config}"' in source for config in configs), heading


def test_real_error_rates(run):
    result = run("error-rates")
    assert result.epsilons == [0, 0.001, 0.01, 0.05]
    counts = (texts(result.path, "condition") != "false").sum(axis=1)
    assert_says("finds {} ESSs", counts[0])
    assert counts[1] == counts[2]
    assert_says("At ε = 0.001 and at ε = 0.01 there are {} ESSs", counts[1])

    assert_says(
        "on {} of the plane in the limit, on {} at ε = 0.01, and nowhere at ε = 0.05",
        result.ess("16", 0).mean(),
        result.ess("16", 0.01).mean(),
    )
    assert not result.ess("16", 0.05).any()
    efficient = result.efficient("uncond-CA", 0.05)
    assert_says("nowhere in the limit, but on {} of the plane at ε = 0.05", efficient.mean())
    assert not result.efficient("uncond-CA", 0).any()
    assert coordinates(result)[1][efficient].max() < 0.1


def test_the_three_new_esss(run):
    rows = table_rows("Real error rates")
    points = [[number.value for number in numbers_in(row[1])] for row in rows]
    d_values, q_values = (sorted(set(values)) for values in zip(*points, strict=True))
    result = run("zoom", names=None, grid__d=d_values, grid__q=q_values)
    for (strategy, _, count), (d, q) in zip(rows, points, strict=True):
        stable = result.at(d=d, q=q)["ess"]
        assert strategy in stable and strategy not in PAPER_ACTIONS.values()
        assert len(stable) == int(count)


def either_side(number):
    """Return two values between which a threshold lies, if the page has rounded it correctly."""
    margin = number.rounding or 1e-4
    return round(number.value - margin, 9), round(number.value + margin, 9)


# A search with epsilon or delta fixed takes about a second, and one that sweeps it twenty.
@pytest.mark.parametrize("row", table_rows("Noise and short games"), ids=lambda row: row[0])
def test_noise_and_short_games(run, row):
    names, point, largest_epsilon, smallest_delta = row
    d, q = (number.value for number in numbers_in(point))
    strategies = {PAPER_ACTIONS[name] for name in names.split(", ")}

    def stable_with_errors(epsilon):
        result = run("crowdsourcing-noise", grid={"d": d, "q": q, "epsilon": epsilon})
        return strategies & set(texts(result.path, "strategy"))

    def stable_openings(delta):
        result = run("crowdsourcing-short", grid={"d": d, "q": q, "delta": delta})
        found = (strategy.split(" | ") for strategy in result.strategies)
        return {(opening, actions) for opening, actions in found if actions in strategies}

    below, above = either_side(Stated.parse(largest_epsilon))
    assert stable_with_errors(below) == strategies
    assert above > 0.5 or not stable_with_errors(above)

    delta = Stated.parse(smallest_delta)
    below, above = either_side(delta)
    best = stable_openings(above)
    assert {actions for _, actions in best} == strategies
    assert below < 0 or not stable_openings(below)

    if names == "16":
        (rounds,) = stated("strategy 16 needs about {} rounds")
        assert not stable_openings(round(1 - 1 / (rounds.value - 5), 9))
        assert stable_openings(round(1 - 1 / (rounds.value + 5), 9))
    if names == "10":
        ((opening, actions),) = best
        (delta,) = stated(
            f"best opening is {opening}. If it opens with CN, it is an ESS only for δ above {{}}"
        )
        assert [("CN", actions) in stable_openings(x) for x in either_side(delta)] == [False, True]


def largest_basin(result):
    shares = [np.nan_to_num(result.basin(name)) for name in result.strategies]
    return np.array(result.strategies)[np.argmax(shares, axis=0)]


def test_basins_in_region_a(run):
    coarse = run("basins", grid__d__points=16, grid__q__points=12, basins__simplex=None)
    assert np.mean(largest_basin(coarse)[coarse.region("K")] == "12") > 0.5

    result = run("basins", basins__region="L2", basins__simplex=None)
    d, q = coordinates(result)
    exceptions = result.region("L2") & (largest_basin(result) != "14")
    assert set(largest_basin(result)[exceptions]) == {"uncond-CA"}
    (height,) = stated("a strip less than {} high above the line")
    assert (q - (1 - 2 * d))[exceptions].max() < height.value

    report = sweep.explain(CONFIGS / "basins.toml", at={"d": 0.4, "q": 0.2001})
    assert_says("At (0.4, 0.2001) it wins {} of the starts", report["basin"]["uncond-CA"])


def test_basins_everywhere(run):
    result = run("basins-everywhere", grid__d__points=16, grid__q__points=16)
    assert not datasets(result.path)["basin_undecided"][0][ess_counts(result) > 0].any()
    leaders_in_d = largest_basin(result)[result.ess("4")]
    shares = stated("strategy 6 leads on {} and strategy 4 on {}")
    for name, share in zip(["6", "4"], shares, strict=True):
        assert np.mean(leaders_in_d == name) == share.as_share_of(len(leaders_in_d))

    result = run("basins-everywhere", regions={"I": {"ess": ["15"]}}, basins__region="I")
    assert not result.efficient("15").any()
    leaders_in_i = largest_basin(result)[result.region("I")]
    assert_says("yet it leads on {} of its region (I)", np.mean(leaders_in_i == "15"))


def test_what_evolves_in_the_crowdsourcing_dilemma(run):
    # These are 30 of the config's own points, spread evenly.
    d_values = [(2 * n + 1) / 64 for n in range(2, 32, 6)]
    q_values = [(2 * n + 1) / 64 for n in range(2, 32, 5)]
    result = run(
        "population-crowdsourcing", grid__d=d_values, grid__q=q_values, population__invasion=None
    )
    points, (d, q) = at_every_point(result), coordinates(result)
    leaders = mapped(leader, points)
    largest = mapped(lambda point: point["leader_abundance"][0], points)

    def assert_share(sentence, flags):
        assert flags.mean() == stated(sentence)[0].as_share_of(flags.size), sentence

    assert_share("The leader is an ESS on {}", mapped(lambda x: leader(x) in x["ess"], points))
    assert_share("leads on {} of its region (B)", leaders[result.ess("uncond-CN")] == "uncond-CN")
    assert_share("uncond-CA leads on {} of (A)", leaders[result.ess("uncond-CA")] == "uncond-CA")
    assert_share("4 and 5 on under {} of (D)", np.isin(leaders[result.ess("4")], ["4", "5"]))
    assert set(leaders.flat) & set(PAPER_NAMES) <= {"uncond-CN", "uncond-CA", "4", "5"}
    assert result.abundance("uncond-CN").max() <= stated("never exceeds {}")[0].at_most
    assert mapped(abundance_of_esss, points).max() <= stated("add up to more than {}")[0].at_most

    (lowest,) = stated("The mean payoff runs from {}, near (0.25, 0.2), to almost 1/2")
    assert result.mean_payoff().min() >= lowest.value - lowest.rounding
    assert result.mean_payoff().min() == result.at(d=0.25, q=0.2)["mean_payoff"]
    assert 0.49 < result.mean_payoff().max() < 0.5

    places = {
        "Around (0.45, 0.25)": np.hypot(d - 0.45, q - 0.25) < 0.35,
        "d > 0.67 and 0.14 < q < 0.55": (d > 0.67) & (q > 0.14) & (q < 0.55),
        "A band along the lower border of (B)": abs(q - d * (2 - d) / 2) < 0.15,
        "d > 0.54 and q < 0.18": (d > 0.54) & (q < 0.18),
    }
    rows = table_rows("What evolves")
    assert len({row[0] for row in rows} & set(leaders.flat)) >= 3
    for strategy, share, place, abundance in rows:
        leads = leaders == strategy
        assert places[place.split(". ")[0]][leads].all(), strategy
        assert leads.mean() == Stated.parse(share).as_share_of(leads.size)
        assert np.all(largest[leads] <= Stated.parse(abundance).at_most)
        assert strategy not in texts(result.path, "strategy")


def test_the_replicator_among_all_strategies(run):
    region_a = run("replicator-crowdsourcing", population=None).ess("uncond-CA")
    assert_says("At the {} grid points of region (A)", region_a.sum())

    # These are the points of (A) in the lowest row of the config's grid.
    attacker_leads, q = stated("uncond-CA leads at {} of them, all with q = {}")
    row = {"d": {"min": 0, "max": 0.5, "points": 8}, "q": q.value}
    result = run("replicator-crowdsourcing", grid=row)
    points, in_a = at_every_point(result), result.ess("uncond-CA")
    leaders = mapped(leader, points)

    assert mapped(abundance_of_esss, points)[in_a].max() <= stated("hold at most {}")[0].at_most
    assert "12" not in leaders[in_a]
    assert result.abundance("14")[in_a].max() < stated("strategy 14 stays below {}")[0].value
    assert np.sum(leaders[in_a] == "uncond-CA") == attacker_leads.value

    # The two players' payoffs add up to 1, less q for each attack.
    attacks_per_player = (0.5 - result.mean_payoff()) / q.value
    peaceful = attacks_per_player < 0.5
    (peaceful_points,) = stated("At {} of those points, most rounds have no attack")
    assert np.sum(in_a & ~peaceful) <= region_a.sum() - peaceful_points.value
    assert_says("The usual leader there is `CA CN CN CN CN CN`")
    assert "CA CN CN CN CN CN" in leaders[peaceful]
    assert "CA CN CN CN CN CN" not in texts(result.path, "strategy")

    largest = mapped(lambda point: point["leader_abundance"][0], points)
    assert largest.max() <= stated("no strategy holds more than {}")[0].at_most
    assert {point["population_mark"] for point in points.flat} <= {"moving", "cycling"}


def has_peaceful_ess(result):
    """Return where some ESS earns 1/2 against itself in the limit, so pays for no attacks."""
    stored = datasets(result.path)
    terms = [re.split(" [+-] ", payoff) for payoff in texts(result.path, "self_payoff")[0]]
    peaceful = [[term for term in each if "epsilon" not in term] == ["1/2"] for each in terms]
    return stored["phase_ess"][:, peaceful].any(axis=1)[stored["phase"][0]]


def conditions(result):
    return dict(zip(result.strategies, texts(result.path, "condition")[0], strict=True))


def test_remembering_ones_own_move(run, paper):
    result = run("crowdsourcing-memory-one")
    assert_says(
        "{} are ESSs somewhere in the limit of rare errors, and up to {} at one point",
        len(result.strategies),
        ess_counts(result).max(),
    )
    invaded = [name for name in PAPER_NAMES if name not in result.strategies]
    assert_says("strategies {}, {}, {} and {} are invaded everywhere", *map(int, invaded))
    for name in set(PAPER_NAMES) - set(invaded):
        assert np.array_equal(result.ess(name), paper.ess(name))
    assert_says(
        "On {} of region (A) there is an ESS whose players attack each other only after errors, "
        "against {} among reactive strategies",
        has_peaceful_ess(result)[result.region("A")].mean(),
        has_peaceful_ess(paper)[paper.region("A")].mean(),
    )


def test_crowdsourced_work_that_is_worth_more(run, paper):
    result = run("crowdsourcing-value")
    d, q = coordinates(result)
    (factor,) = stated("an ESS only for q > ({})d(2 \N{MINUS SIGN} d)")
    assert np.array_equal(result.ess("uncond-CN"), q > factor.value * d * (2 - d))
    areas = [each.ess("uncond-CN").mean() for each in (result, paper)]
    assert areas == [area.within(1e-3) for area in stated("That is {} of the plane instead of {}")]
    assert conditions(result)["uncond-CA"] == conditions(paper)["uncond-CA"]
    (new,) = set(result.strategies) - set(PAPER_NAMES)
    assert_says(
        f"{{}} of the plane has no ESS at all. There are {{}} ESSs, and one is new: `{new}`",
        np.mean(ess_counts(result) == 0),
        len(result.strategies),
    )


def test_the_donation_game(run):
    results = {
        "memory-one": run("donation-memory-one", grid__b__points=FINE),
        "memory-two": run("donation-memory-two", grid__b__points=FINE),
    }
    assert_says(
        "there are {} memory-one ESSs and {} memory-two ESSs",
        *(len(result.strategies) for result in results.values()),
    )
    for strategy_class, strategy, *ends in table_rows("The donation game:"):
        expected = tuple(Stated.parse(end).within(2.5 / FINE) for end in ends)
        assert stable_range(results[strategy_class], strategy) == expected


def test_the_donation_game_in_a_population(run):
    coarse = {"grid__b__points": 128, "grid__selection__points": 32}
    result = run("population-donation", population__invasion=None, **coarse)
    b, selection = result.grid().values()
    leaders = texts(result.path, "member_name")[datasets(result.path)["leader"][0, 0]]
    wsls = leaders == "WSLS"
    assert wsls.mean() == stated("on {} of the map")[0].within(0.005)
    weak = np.argmin(abs(selection - 0.04))
    thresholds = stated("strong selection it leads from b ≈ {}, just") + stated(
        "At β = 0.04 it leads from b ≈ {}"
    )
    for column, threshold in zip([-1, weak], thresholds, strict=True):
        assert b[wsls[:, column]].min() == threshold.within(b[1] - b[0])

    below = leaders[b < 2]
    assert set(below.flat) == {"ALLD", "GRIM"}
    mostly_grim = np.mean(below == "GRIM", axis=0) > 0.5
    (threshold,) = stated("or GRIM once β is above about {}")
    assert selection[mostly_grim].min() == threshold.within(0.5)


def simulated(config, **point):
    """Return the population at a point. At a grid point, this repeats the map's random numbers."""
    return sweep.explain(CONFIGS / f"{config}.toml", at=point)


def test_probabilistic_reactive_mutants():
    low, high, generous = (simulated("simulation-reactive", b=b) for b in (3.25, 3.75, 10.75))
    assert_says(
        "At b = 10.75 the mean strategy cooperates with chance {} after C and {} after D, and the "
        "cooperation rate is {}",
        *(entry["C"] for entry in generous["mean_strategy"].values()),
        generous["mean_action"]["C"],
    )
    rates = [point["mean_action"]["C"] for point in (low, high)]
    assert_says("passes one half near b = {}", np.interp(0.5, rates, [3.25, 3.75]))
    errors = [point["mean_action_error"]["C"] for point in (low, high, generous)]
    assert max(errors) < stated("Standard errors are below {}")[0].value


def test_probabilistic_memory_one_mutants():
    config = "simulation-memory-one"
    benefits = np.arange(1.125, 5, 0.25).tolist()
    selections = np.geomspace(0.01, 3, 21)[1::2]

    def at(b, selection):
        nearest = selections[np.argmin(abs(selections - selection))]
        return simulated(config, b=b, selection=f"{nearest:.12g}")

    thresholds = stated("It leads from b ≈ {} at β = {}, and from b ≈ {} at β = {}")
    for benefit, selection in (thresholds[:2], thresholds[2:]):
        above = np.searchsorted(benefits, benefit.value)
        leaders = [leader(at(b, selection.value)) for b in benefits[above - 1 : above + 1]]
        assert leaders[0] != "WSLS" and leaders[1] == "WSLS"

    assert_says(
        "At b = 4.875 and β = 0.41 the mean strategy is ({}, {}, {}, {})",
        *(entry["C"] for entry in at(4.875, 0.41)["mean_strategy"].values()),
    )
    assert at(4.875, 3)["population_mark"] == "unmixed"


def test_all_two_action_games(run):
    result = run("st-plane")
    none = ess_counts(result) == 0
    assert_says("there are {} memory-one strategies that are ESSs", len(result.strategies))
    assert_says("On {} of that range there is no ESS", none.mean())
    temptation, sucker = coordinates(result)
    assert temptation[none].min() > 1 and sucker[none].min() > 0


def test_reciprocity_with_perfect_payoff_memory(run):
    points = at_every_point(run("perfect-payoff-memory"))
    assert_says(
        "sweep finds {} and {}, with standard errors of {} and {}",
        *(point["mean_action"]["C"] for point in points),
        *(point["mean_action_error"]["C"] for point in points),
    )


def test_partners_with_two_rounds_of_memory(run):
    config = "reactive-two-partners"
    for name in ("lenient", "stern"):
        result = run(config, strategies=[name, "ALLD", "Alternator"])
        assert_says(f"by {{}} for the {name} strategy", stable_range(result, name)[1])
    both = {"strategies": ["lenient", "stern", "ALLD", "Alternator"]}
    report = sweep.explain(CONFIGS / f"{config}.toml", {"c": 0.3}, "stern", set=both)
    assert [invader["strategy_name"] for invader in report["invaders"]] == ["lenient"]
