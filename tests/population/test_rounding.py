"""Payoffs that floats get wrong: each result is right, or has the mark `rounding`."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.special import expit

import sweep
from sweep.population.finite.enclosure import abundance_bounds
from sweep.population.outcome import Mark
from tests.commands import reading
from tests.helpers import datasets, seeds
from tests.population import slow_population as slow
from tests.slow_solver import SlowGame, SlowSolver

SIMULATED = {"size": 10, "steps": 1e5}
INFINITE = {"size": "infinite"}
ROCK_PAPER_SCISSORS = [[0, "-1.1", "0.7"], ["0.7", 0, "-1.1"], ["-1.1", "0.7", 0]]


def matrix_job(payoffs, population, **grid):
    return reading.matrix_job(
        list("ABCD"[: len(payoffs)]), payoffs, grid=grid, population=population
    )


def marks(result):
    return datasets(result.path)["population_mark"][0].tolist()


@pytest.mark.parametrize("others", [[1000.2], [2000, 10**9]])
def test_a_divisor_far_from_the_origin(run, others):
    payoff = 1 / (1 + Fraction(1, 10**6))
    expected = slow.abundance([[payoff, 0], [0, 0]], 10, 1)[0]
    assert round(expected, 4) == 0.9820
    job = matrix_job([["1/(1 + (x - 1000)^6)", 0], [0, 0]], {"size": 10}, x=[1000.1, *others])
    result = run(job)
    assert result.abundance("A")[0] == pytest.approx(expected, abs=1e-12)
    assert result.mean_payoff()[0] == pytest.approx(expected * payoff, abs=1e-12)
    assert not any(marks(result))
    assert sweep.verify(result, quiet=True)["ok"]

    simulated = run(job | {"population": SIMULATED}).at(x=1000.1)
    error = simulated["mean_action_error"]["A"]
    assert abs(simulated["mean_action"]["A"] - expected) < 4 * error < 0.02


def test_explain_is_right_between_grid_points_at_which_nothing_cancels():
    job = matrix_job([["(x - 1000)^6", 0], [0, 0]], {"size": 10}, x=[0, 10**5])
    report, matrix = sweep.explain(job, {"x": 1001}, "B"), [[1, 0], [0, 0]]
    assert report["abundance"]["A"] == pytest.approx(slow.abundance(matrix, 10, 1)[0], abs=1e-12)
    (invader,) = report["invasion"]["invaded_by"]["likeliest"]
    assert invader["fixation"] == pytest.approx(float(slow.fixations(matrix, 10, 1)[1][0]))


@pytest.mark.parametrize("power", [4, 6])
def test_a_power_far_from_the_origin_in_the_replicator(run, power):
    payoff = f"(x - 100)^{power}"
    result = run(matrix_job([[payoff, payoff], [0, 0]], INFINITE, x=[100.1, 100.2]))
    # The share of A is the logistic function of rate * t, whose integral is a softplus.
    rate = np.array([0.1, 0.2]) ** power
    expected = (np.logaddexp(0, 1000 * rate) - np.logaddexp(0, 500 * rate)) / (500 * rate)
    np.testing.assert_allclose(result.abundance("A"), expected, atol=1e-8)
    assert set(marks(result)) <= {Mark.NONE, Mark.MOVING}
    assert sweep.verify(result, quiet=True)["ok"]


@pytest.mark.parametrize("population", [{"size": 10}, SIMULATED, INFINITE])
def test_a_huge_amount_added_to_every_payoff_changes_only_the_mean_payoff(run, population):
    payoffs = [["x - 0.5", "x + 2"], ["x", "x + 1"]]
    plain, raised = (run(matrix_job(payoffs, population, x=[x, x + 1])) for x in (0, 10**13))
    np.testing.assert_allclose(raised.abundance("A"), plain.abundance("A"), atol=1e-9)
    np.testing.assert_allclose(raised.mean_payoff() - 1e13, plain.mean_payoff(), atol=0.004)
    assert marks(raised) == [0, 0]
    assert sweep.verify(raised, quiet=True)["ok"]


@pytest.mark.parametrize(
    ("payoffs", "x", "size"),
    [
        ([[1, "3*x"], [300.3, 0]], 100.1, 2),
        ([["3*x", 0, 0, 0], [0] * 4, [0] * 4, [0, 0, 0, 3.3]], 1.1, 1000),
        ([["1.4", "0.2"], ["0.298", "1.3"]], 0, 100),
    ],
)
def test_a_tie_that_rounding_breaks_is_right_or_marked(run, payoffs, x, size):
    selection = [100, 1e3, 1e4, 1e5, 1e6, 1e9]
    result = run(matrix_job(payoffs, {"size": size}, x=[x], selection=selection))
    (codes,), (abundances,) = np.array(marks(result)), result.abundance("A")
    assert (codes[0], codes[-1]) == (Mark.NONE, Mark.ROUNDING)
    np.testing.assert_allclose(abundances[codes == Mark.NONE], 1 / 2, rtol=0, atol=5e-10)
    assert sweep.verify(result, quiet=True)["ok"]


@pytest.mark.parametrize(
    ("payoffs", "expected"),
    [
        ([["1.4", "0.2"], ["0.3", "1.2"]], [1, 0]),  # One strategy has everything.
        (ROCK_PAPER_SCISSORS, [1 / 3] * 3),  # Each takeover is all but certain.
        ([[56.5, 1], [50, 6.5]], [1 / 2] * 2),  # It is a tie, but floats hold the payoffs.
    ],
)
def test_strong_selection_alone_is_not_marked(run, payoffs, expected):
    result = run(matrix_job(payoffs, {"size": 100}, selection=[1e3, 1e6, 1e9]))
    assert marks(result) == [0, 0, 0]
    found = datasets(result.path)["abundance"][0].T
    np.testing.assert_allclose(found, [expected] * 3, rtol=0, atol=1e-10)


def test_the_enclosure_holds_for_any_payoffs_within_its_margin():
    random, size, error = np.random.default_rng(0), 8, 1e-4
    matrices, selection = random.uniform(-1, 1, (24, 4, 4)), 10 ** random.uniform(-1, 2, 24)
    per_lane = np.full(24, float(size)), selection, np.full((24, 4, 4), 2 * error)
    bounds = np.asarray(abundance_bounds(matrices, *per_lane))
    tightest = 0
    for matrix, beta, (lower, upper) in zip(matrices, selection, bounds, strict=True):
        centre = slow.abundance(matrix, size, beta)
        # It is never wider than the bound that takes every takeover to be as wrong as can be.
        factor = np.expm1(2 * 3 * 2 * beta * (size - 1) * error)
        assert np.all(upper - lower <= 2 * centre * (1 - centre) * factor + 1e-13)
        for favoured in np.eye(4):
            moved = slow.abundance(matrix + error * (2 * favoured[:, None] - 1), size, beta)
            assert np.all((lower - 1e-13 <= moved) & (moved <= upper + 1e-13))
            tightest = max(tightest, np.max((moved - centre) / (upper - centre + 1e-13)))
    assert tightest > 0.5


@pytest.mark.parametrize("seed", seeds(6, quick=1))
def test_a_repeated_game_is_right_wherever_it_is_not_marked(run, seed):
    """In the limit of rare errors many payoffs tie exactly, and rounding breaks those ties."""
    cells = np.random.default_rng(seed).integers(-99, 100, (2, 2)).tolist()
    states = {(a, b): (i, j) for i, a in enumerate("AB") for j, b in enumerate("AB")}
    pays = {state: {(0, 0): Fraction(cells[i][j], 97)} for state, (i, j) in states.items()}
    shows = {(a, b): a for a, b in states}
    solver = SlowSolver(SlowGame([["A", "B"]], ["A", "B"], shows, pays), "memory-one", 0)
    matrix = [
        [Fraction(str(*solver.coefficients(i, j))) for j in solver.strategies]
        for i in solver.strategies
    ]
    # At the first, the condition number is just too low for a mark.
    selections = [int(1.1e6 / 20 / (np.abs(cells).max() / 97)), 10**6, 10**9]
    payoffs = [[f"{cell}/97" for cell in row] for row in cells]
    job = matrix_job(payoffs, {"size": 20}, selection=selections)
    result = run(job | {"strategies": "memory-one", "epsilon": 0})
    assert marks(result)[0] == Mark.NONE
    by_point = zip(selections, marks(result), datasets(result.path)["abundance"][0].T, strict=True)
    for selection, mark, found in by_point:
        assert mark or np.abs(found - slow.abundance(matrix, 20, selection)).max() < 5e-10


def test_a_simulation_is_marked_where_rounding_could_show(run):
    job = matrix_job([[1, "3*x"], ["3e9 + 0.3", 0]], {"size": 2, "steps": 1e4}, x=["1000000000.1"])
    result = run(job, grid__selection=[1, 1e7])
    assert marks(result) == [[Mark.NONE, Mark.ROUNDING]]
    assert result.abundance("A")[0, 0] == pytest.approx(1 / 2, abs=0.03)
    assert sweep.verify(result, quiet=True)["ok"]


@pytest.mark.parametrize(
    ("payoffs", "mark", "expected"),
    [
        # A gains 1e-9 in every round, which is lost in the rounding of the second column.
        ([["1e-9", "1e9 + 1e-9"], [0, "1e9"]], Mark.ROUNDING, expit(0.075)),
        ([[-1, 200], [0, 100]], Mark.NONE, 100 / 101),  # The rest point attracts.
        ([["1e9", "1e9"], [0, 0]], Mark.NONE, 1),
    ],
)
def test_the_replicator_is_marked_where_rounding_has_time_to_act(run, payoffs, mark, expected):
    result = run(matrix_job(payoffs, INFINITE | {"time": 1e8}))
    assert sweep.verify(result, quiet=True)["ok"]
    found = result.at()
    assert found["population_mark"] == (mark.name.lower() if mark else None)
    assert (abs(found["abundance"]["A"] - expected) < 1e-6) == (mark is Mark.NONE)


def test_a_start_that_rounding_moves_across_a_border_is_marked(run):
    # The 1e9 in the first column has no effect, except that it rounds A's lead of 1e-8 to a loss.
    payoffs = [["1e9 + 1.30000001", 0], ["1e9 + 0.00000006", "1.29999994"]]
    found = run(matrix_job(payoffs, INFINITE | {"time": 100})).at()
    assert found["population_mark"] in ("sensitive", "rounding")


@pytest.mark.parametrize("population", [{"size": 10}, SIMULATED, INFINITE])
def test_a_small_mean_beside_a_huge_payoff_is_right_or_marked(run, population):
    payoffs = [["(x - 1000)^4"] * 2, ["-x^4"] * 2]
    result = run(matrix_job(payoffs, population, x=[1000.1, 1000.2]))
    if population == {"size": 10}:
        np.testing.assert_allclose(result.mean_payoff(), [1e-4, 16e-4], rtol=1e-12)
    else:
        assert marks(result) == [Mark.ROUNDING] * 2
    assert sweep.verify(result, quiet=True)["ok"]


def test_a_mean_that_is_truly_0_is_not_marked(run):
    job = matrix_job([["b - 0.3", "-0.3"], ["b", 0]], INFINITE, b=[0.3, 0.301, 3])
    result = run(job)
    assert marks(result) == [0, 0, 0]
    np.testing.assert_allclose(result.mean_payoff(), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("payoffs", "size"),
    [
        ([["4001.4", "4000.2"], ["4000.3", "4001.3"]], 1000),
        ([["1.4", "0.2", 0], ["0.3", "1.3", 0], [-100000] * 3], 100),
    ],
)
def test_large_payoffs_that_decide_nothing_bring_no_mark(run, payoffs, size):
    found = run(matrix_job(payoffs, {"size": size})).at()
    exact = [list(map(Fraction, row)) for row in payoffs]
    assert found["population_mark"] is None
    assert found["abundance"]["A"] == pytest.approx(slow.abundance(exact, size, 1)[0], abs=5e-10)


def test_the_invasion_diagram_keeps_its_mark(run, cli):
    population = {"size": 10**6, "selection": 1e9, "invasion": {"x": 1.1}}
    result = run(matrix_job([["3*x", 0], [0, "3.3"]], population, x=[1, 2]))
    assert datasets(result.path)["invasion_mark"].tolist() == [Mark.ROUNDING]
    assert "In the invasion diagram, the rounding" in reading.printed(cli, "show", result.path)
    notes = reading.notes_of(reading.panel(result, "invasion"))
    assert "Here, the rounding" in notes
    assert "may change these fixation probabilities" in notes
    assert sweep.verify(result, quiet=True)["ok"]

    population |= {"size": 10, "selection": 1}
    plain = run(matrix_job([["3*x", 0], [0, "3.3"]], population, x=[1, 2]))
    assert not {"invasion_mark", "fixation_error"} & set(datasets(plain.path))


def test_explain_bounds_the_error_of_fixation(run, cli):
    payoffs = [["x", "x + 1e-9", 0], ["x", "x", 0], ["3*x"] * 3]
    job = matrix_job(payoffs, {"size": 2, "selection": 1e9}, x=[1000.1, 2000])
    invasion = sweep.explain(job, {"x": 1000.1}, "A")["invasion"]
    rho = {each["strategy"]: each["fixation"] for each in invasion["invaded_by"]["likeliest"]}
    assert abs(np.log(rho["B"] / expit(-1))) < invasion["fixation_error"] < 0.1
    text = reading.printed(cli, "explain", run(job).path, "--at", "x=1000.1", "--strategy", "A")
    assert "may change these fixation probabilities by up to" in text


def test_an_exact_matrix_is_shifted_before_it_is_rounded(tmp_path):
    cells = [["1000000001.4", "1000000000.2"], ["1000000000.298", "1000000001.3"]]
    path = tmp_path / "matrix.csv"
    path.write_text("\n".join(map(",".join, cells)))
    for matrix in (path, [list(map(Fraction, row)) for row in cells]):
        np.testing.assert_allclose(sweep.abundance(matrix, 100, 10), 1 / 2, rtol=0, atol=1e-11)
    whole = np.array([[3, 0], [5, 1]])
    np.testing.assert_allclose(sweep.fixation(whole - 10**18), sweep.fixation(whole))


def test_selection_in_terms_of_n_points_to_size(run):
    with pytest.raises(sweep.InputError, match="Did you mean size"):
        run(matrix_job([[1, 0], [0, 1]], {"size": 10, "selection": "1/N"}))


def test_a_payoff_beyond_floats_is_refused(run):
    job = matrix_job([["y^6", 0], [0, 0]], {"size": 10}, x=[1, 1e30], y="x^2")
    with pytest.raises(sweep.InputError, match="a payoff is above 1e308"):
        run(job)


def random_payoffs(random):
    """Return three actions' payoffs as formulas in {u} and {v}. Some games have a divisor."""
    divisor = random.choice(["1", "(1 + {u}^2)", "(2 + {u}*{v})"])

    def payoff():
        powers = random.integers(3, size=(3, 2))
        terms = [f"{random.integers(-20, 21)}/10*{{u}}^{i}*{{v}}^{j}" for i, j in powers]
        return f"({' + '.join(terms)} + {random.integers(-99, 100)}/97)/{divisor}"

    return [[payoff() for _ in range(3)] for _ in range(3)]


def reparametrised(payoffs, population, repeated, shifts=(0, 0), factors=(1, 1)):
    """Return the job with x = shift + factor * u and likewise y, for u and v from -1 to 1."""
    formulas, grid = {}, {}
    for old, new, shift, factor in zip("uv", "xy", shifts, factors, strict=True):
        formulas[old] = f"(({new} - ({shift}))/({factor}))"
        grid[new] = {"min": str(shift - factor), "max": str(shift + factor), "points": 3}
    cells = [[cell.format(**formulas) for cell in row] for row in payoffs]
    job = matrix_job(cells, population, **grid)
    return job | {"strategies": "reactive", "epsilon": 0.05} if repeated else job


@pytest.mark.parametrize("seed", seeds(8, quick=1))
@pytest.mark.parametrize("method", ["exact", "simulation", "replicator"])
def test_shifting_and_rescaling_the_parameters_changes_no_result(run, method, seed):
    random = np.random.default_rng(seed)
    payoffs, repeated = random_payoffs(random), seed % 2 == 1
    population = {
        "exact": {"size": 20, "selection": float(10 ** random.integers(-1, 5))},
        "simulation": {"size": 10, "selection": 0.2, "steps": 1e5},
        "replicator": INFINITE | {"time": 50, "mutation": 0.01},
    }[method]
    shifts = [
        Fraction(int(n), 10) for n in random.choice([-1, 1], 2) * 10 ** random.uniform(3, 7, 2)
    ]
    factors = [Fraction(10) ** int(n) * Fraction(7, 10) for n in random.integers(-5, 7, 2)]
    plain = datasets(run(reparametrised(payoffs, population, repeated)).path)
    moved = datasets(run(reparametrised(payoffs, population, repeated, shifts, factors)).path)

    # A population that moves or cycles still has accurate averages.
    accurate = [Mark.NONE, Mark.MOVING, Mark.CYCLING]
    compared = np.isin(plain["population_mark"], accurate) & np.isin(
        moved["population_mark"], accurate
    )
    assert compared.sum() >= 8
    # A simulation has the same random numbers, so it repeats far within its standard errors.
    tolerance = 1e-6 if method == "replicator" else 1e-9
    for name in ("abundance", "mean_action", "mean_payoff"):
        difference = np.abs(moved[name] - plain[name]).reshape(-1, 3, 3)
        assert difference[:, compared[0]].max() <= tolerance * (7 if name == "mean_payoff" else 1)
