"""Arrays, DataFrames, floats and SymPy in a config, and messages in Python's spelling."""

import ast
import re
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sympy

import sweep
from sweep.commands.source import read_job
from sweep.options import as_typed
from tests.helpers import ROOT, payoff_rows

HUNT = pd.DataFrame([[4, 0], [3, 3]], ["Stag", "Hare"], ["Stag", "Hare"])
SWAPPED = HUNT[["Hare", "Stag"]]
PAIRS = [[(4, 4), (0, 3)], [(3, 0), (3, 3)]]


@pytest.mark.parametrize(
    ("game", "actions"),
    [
        (HUNT.to_numpy(), ("A1", "A2")),
        (HUNT.to_numpy().tolist(), ("A1", "A2")),
        (pd.DataFrame(HUNT.to_numpy()), ("A1", "A2")),
        (pd.DataFrame(HUNT.to_numpy())[[1, 0]], ("0", "1")),
        (pd.DataFrame([[0, 4], [3, 3]], columns=["1", "0"]), ("0", "1")),
        ((HUNT.to_numpy(), HUNT.to_numpy().T), ("A1", "A2")),
        (PAIRS, ("A1", "A2")),
        (np.array(PAIRS), ("A1", "A2")),
        ([["4, 4", "(0, 3)"], ["3,0", "[3; 3]"]], ("A1", "A2")),
        (HUNT, ("Stag", "Hare")),
        (SWAPPED, ("Stag", "Hare")),
        (SWAPPED.reset_index(), ("Stag", "Hare")),
        (HUNT.reset_index(drop=True), ("Stag", "Hare")),
        (pd.DataFrame(PAIRS, HUNT.index, HUNT.columns), ("Stag", "Hare")),
        ({"payoffs": SWAPPED}, ("Stag", "Hare")),
        ({"actions": ["Stag", "Hare"], "payoffs": SWAPPED.iloc[::-1]}, ("Stag", "Hare")),
        ({"actions": ["S", "H"], "payoffs": pd.DataFrame(HUNT.to_numpy())}, ("S", "H")),
    ],
    ids=range(17),
)
def test_a_matrix_is_a_game(game, actions):
    loaded = sweep.load_game(game)
    assert (loaded.actions, payoff_rows(loaded)) == (actions, [[4, 0], [3, 3]])


@pytest.mark.parametrize(
    ("game", "complaint"),
    [
        (np.ones((2, 3)), "row 1 has 3 values"),
        (np.zeros((1001, 1001)), "has 1,001 rows"),
        (np.array([[1, np.nan], [0, 0]]), "row 1, column 2: nan is not a number"),
        (HUNT.replace(0, np.nan), "row 'Stag', column 'Hare': nan is not a number"),
        (HUNT.rename(columns={"Hare": "Hair"}), "column 2: the label 'Hair' matches no row"),
        (HUNT.assign(Total=1), "2 rows and 3 columns"),
        ({"actions": ["C", "D"], "payoffs": HUNT}, "'Stag' matches no action"),
        (HUNT.to_dict(), "Give the DataFrame itself"),
        ([[(1, -1), (-1, 1)], [(-1, 1), (1, -1)]], "row 1, column 1: the game is asymmetric"),
        (
            {"actions": ["H", "T"], "payoffs": [["1,-1", "-1,1"], ["-1,1", "1,-1"]]},
            "game.payoffs.H.H: the game is asymmetric",
        ),
    ],
    ids=range(10),
)
def test_a_faulty_matrix_is_named(game, complaint):
    with pytest.raises(sweep.InputError) as caught:
        sweep.load_game(game)
    assert complaint in str(caught.value)


def test_abundance_and_fixation_go_by_labels(capsys):
    # With two strategies, the ratio of the fixation probabilities is a single exponential.
    ratio = np.exp(0.1 * (9 * (4 - 3) + 10 * (0 - 3)))
    HUNT.to_csv("hunt.csv")
    for matrix in (SWAPPED, SWAPPED.reset_index(), PAIRS, "hunt.csv"):
        shares = sweep.abundance(matrix, 20, 0.1)
        assert shares[0] == pytest.approx(ratio / (1 + ratio)) == pytest.approx(0.1091, abs=1e-4)
    np.testing.assert_array_equal(sweep.fixation(SWAPPED, 20), sweep.fixation(HUNT.to_numpy(), 20))
    unrelated = HUNT.set_axis(["Left", "Right"], axis=1)
    assert sweep.abundance(unrelated, 20, 0.1)[0] == pytest.approx(shares[0])
    assert "share no label" in capsys.readouterr().err
    with pytest.raises(sweep.InputError, match="'Hair' matches no row"):
        sweep.abundance(HUNT.rename(columns={"Hare": "Hair"}))


def listed_chances(chances):
    mixture = dict(zip("CDL", chances, strict=False))
    config = {"game": "optional", "class": "one-shot", "strategies": ["L", mixture]}
    job = read_job(config | {"grid": {"b": 3, "c": 1, "sigma": 1}})
    return job.strategies.strategy(1).entries[0]


def test_chances_from_floats_are_the_simple_numbers_meant():
    assert listed_chances([1 / 3] * 3) == (F(1, 3),) * 3
    assert listed_chances([0.07, 1 - 0.07]) == (F(7, 100), F(93, 100), 0)
    for seed in range(20):
        drawn = np.random.default_rng(seed).dirichlet([1, 1, 1])
        assert np.array(listed_chances(drawn), float) == pytest.approx(drawn, abs=1e-15)
    with pytest.raises(sweep.InputError, match=r"sum to 0\.999, not 1"):
        listed_chances([0.333] * 3)


def test_transitions_from_floats_sum_to_one():
    chances = {"sun": 0.07, "rain": 1 - 0.07}
    tables = {"payoffs": [[1, 0], [2, 0]], "transitions": [[chances] * 2] * 2}
    game = {key: dict.fromkeys(chances, table) for key, table in tables.items()}
    game |= {"actions": ["C", "D"], "environments": list(chances)}
    job = read_job({"game": game, "strategies": "unconditional"})
    assert job.transitions.rows[:2] == ((F(7, 100),), (F(93, 100),))


def test_a_float_keeps_its_value_unless_it_was_refused(capsys):
    game = sweep.load_game([[0.1 + 0.2 - 0.3, 1 / 3], [0.1 + 0.2, 3 * 1e-20]])
    assert payoff_rows(game) == [[0, F(repr(1 / 3))], [F("0.30000000000000004"), F("3e-20")]]
    assert "row 1, column 1: 5.55e-17 is read as 0" in capsys.readouterr().err
    assert payoff_rows(sweep.load_game([[np.exp(-64), 1], [1, 1]]))[0][0] == F("1.6e-28")
    assert "rounded to 30 decimal places" in capsys.readouterr().err
    config = {"game": "prisoners-dilemma", "strategies": "reactive"}
    assert read_job(config | {"epsilon": 2.0**-50}).epsilons == (F("8.88178419700125e-16"),)
    with pytest.raises(sweep.InputError, match="too many digits"):
        read_job(config | {"epsilon": np.exp(-64)})


def test_sympy_is_read_as_it_prints():
    b, c = sympy.symbols("b c")
    payoffs = sympy.Matrix([[b - c, -(c**2) / 2], [sympy.Rational(1, 3) * b, 0.5]])
    job = read_job({"game": payoffs, "strategies": "one-shot", "grid": {b: [2, 6], c: b / 3}})
    assert job.stage_payoffs.at([F(6)]).rows == ((4,), (-2,), (2,), (F(1, 2),))
    with pytest.raises(sweep.InputError, match="There are no functions"):
        sweep.load_game([[sympy.exp(b), 0], [0, 0]])


def test_python_is_told_its_own_spelling(cli, capsys):
    config = {"game": "prisoners-dilemma", "strategies": "one-shot"}
    sweep.run(config, quiet=True)
    sweep.run(config)
    assert "use force=True to compute it again" in capsys.readouterr().err
    with pytest.raises(sweep.InputError, match="Use force=True to replace it, or output= to"):
        sweep.run(config | {"grid": {"T": 4}})
    message = cli("run", "results/job.h5", "--set", "grid.T=4")[2]
    assert "Use --force to replace it, or -o to" in message


@pytest.mark.parametrize(
    ("message", "in_python"),
    [
        ("--at: d has no value. Add --at d=VALUE.", 'at: d has no value. Add at={"d": VALUE}.'),
        ("Or: --set names=null --set regions=null.", 'Or: set={"names": None, "regions": None}.'),
        ("Remove one; with --set, give it null.", "Remove one; with set=, give it None."),
        ("--device gpu: none. Use --device cpu.", 'device="gpu": none. Use device="cpu".'),
        ("--strategy: '--force' is unknown.", "strategy: '--force' is unknown."),
        ("`sweep explain` with --strategy shows it.", "sweep.explain with strategy= shows it."),
        ("my-o.toml: x--force", "my-o.toml: x--force"),
    ],
)
def test_options_become_arguments(message, in_python):
    assert as_typed(message) == in_python


def test_no_message_keeps_an_option_in_python():
    texts = [
        node.value
        for path in Path(ROOT, "sweep").rglob("*.py")
        if path.name not in ("cli.py", "options.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    texts = [text for text in texts if not text.startswith("Return ")]  # docstrings
    with_options = [text for text in texts if re.search(r"(?<!\S)--[a-z]", text)]
    assert len(with_options) > 20
    left = [text for text in with_options if re.search(r"(?<!\S)--[a-z](?![^`]*`)", as_typed(text))]
    assert left == []
