"""Gambit's files of games in strategic form."""

import random
from fractions import Fraction as F
from pathlib import Path

import pytest

import sweep
from tests.helpers import payoff_rows

HUNT = [[4, F(-1, 2)], [3, F(5, 2)]]
HEADER = 'NFG 1 R "A \\"stag\\" hunt" { "Row" "Column" }'
PAYOFFS = HEADER + " { 2 2 }\n\n4 4 3 -1/2 -1/2 3 2.5 2.5\n"
OUTCOMES = (
    HEADER + '\n\n{ { "Stag" "Hare" }\n{ "Stag" "Hare" }\n}\n"two { lines\nof comment"\n\n'
    '{\n{ "" 2.5, 2.5 }\n{ "both" 4, 4 }\n{ "" 3, -.5 }\n{ "" -.5, 3 }\n}\n2 3 4 1\n'
)
NAMES = '{ "Stag" "Hare" }\n}'


def read(content):
    Path("hunt.nfg").write_text(content)
    return sweep.load_game("hunt.nfg")


@pytest.mark.parametrize(
    ("content", "actions"),
    [
        (PAYOFFS, ("A1", "A2")),
        (PAYOFFS.replace("1 R", "1 D").replace("}\n", '} "a comment"\r\n'), ("A1", "A2")),
        (PAYOFFS.replace("{ 2 2 }", '{{"S" "H"}{"S" "H"}}'), ("S", "H")),
        (PAYOFFS.replace("{ 2 2 }", '{{"" ""}{"" ""}}'), ("A1", "A2")),
        (OUTCOMES, ("Stag", "Hare")),
        (OUTCOMES.replace(NAMES, '{ "Left" "Right" } }'), ("Stag", "Hare")),
        (
            OUTCOMES.replace(NAMES, '{ "Hare" "Stag" } }').replace("2 3 4 1", "4 1 2 3"),
            ("Stag", "Hare"),
        ),
    ],
)
def test_both_versions_give_the_game(content, actions):
    game = read(content)
    assert (game.name, game.actions, payoff_rows(game)) == ("hunt", actions, HUNT)


def test_outcome_zero_pays_nothing():
    assert payoff_rows(read(OUTCOMES.replace("2 3 4 1", "2 0 0 1"))) == [[4, 0], [0, F(5, 2)]]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (PAYOFFS.replace("3 2.5", "1 2.5"), "strategy 1 against 2: the game is asymmetric"),
        (OUTCOMES.replace("4, 4", "4, 5"), "'Stag' against 'Stag': the game is asymmetric"),
        (PAYOFFS.replace("{ 2 2 }", "{ 2 3 }"), "line 1: the game is asymmetric"),
        (PAYOFFS.replace("{ 2 2 }", "{ 99999999 99999999 }"), "past the limit of 1,000"),
        (PAYOFFS.replace('"Row"', '"Row" "Third"'), "the game has 3 players"),
        (PAYOFFS.replace(" 2.5\n", ""), "line 3: expected a payoff, found the end of the file"),
        (PAYOFFS + "7", "line 4: expected the end of the file"),
        (PAYOFFS.replace("4 4", "x 4"), "expected a payoff, found 'x'"),
        (OUTCOMES.replace("4 1", "5 1"), "line 15: expected the number of an outcome, from 0 to 4"),
        (OUTCOMES.replace("Hare", "Stag"), "'Stag' is used twice"),
        (PAYOFFS.replace("4 4", "1" * 300_000 + "x 4"), "expected a payoff"),
        ('EFG 2 R "tree" { "A" "B" }', "extensive form"),
        ("", "expected 'NFG'"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_fault_is_named(content, complaint):
    with pytest.raises(sweep.InputError, match=r"^hunt\.nfg: ") as caught:
        read(content)
    assert complaint in str(caught.value)


def test_any_damage_is_read_or_refused_by_name():
    rng, pieces = random.Random(0), [*'{}" \n,\\019-/.é', "1e999", "9" * 5000, '""']
    for _ in range(1500):
        text = rng.choice([PAYOFFS, OUTCOMES])
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *pieces]) + text[at + rng.choice([0, 1, 1, 9]) :]
        try:
            game = read(text)
        except sweep.InputError as error:
            assert str(error).startswith("hunt.nfg"), text
        else:
            assert len(game.payoffs) == len(game.actions) ** 2
