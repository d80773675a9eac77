"""A table of payoffs as spreadsheets and scripts save it, and the refusals."""

import io
import random
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from tests.helpers import payoff_rows

HUNT = [[F(9, 2), 0, F(-1, 4)], [3, F(7, 2), 1], [F(1234567, 1000), 2, -8]]
NAMES = ("Stag", "Hare", "Stay home")
PLAIN = ",Stag,Hare,Stay home\nStag,4.5,0,-0.25\nHare,3,3.5,1\nStay home,1234.567,2,-8\n"
BARE = "4.5,0,-0.25\n3,3.5,1\n1234.567,2,-8\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def read(content, name="scores.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return sweep.load_game(name)


def saved_by_numpy(**options):
    text = io.StringIO()
    np.savetxt(text, np.array(HUNT, float), **options)
    return text.getvalue()


LABELLED = {
    "plain": PLAIN,
    "semicolons and decimal commas": GERMAN,
    "semicolons and decimal points": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(";")) for line in GERMAN.splitlines()
    ),
    "thousands with commas": PLAIN.replace("1234.567", '"1,234.567"'),
    "thousands with points": GERMAN.replace("1234,567", "1.234,567"),
    "thousands with spaces": GERMAN.replace("1234,567", "1\xa0234,567"),
    "a byte-order mark": PLAIN.encode("utf-8-sig"),
    "Excel's Unicode text": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "CR": PLAIN.replace("\n", "\r"),
    "a declared separator": "sep=;\n" + GERMAN,
    "a title": "Scores\n" + PLAIN,
    "a padded title and an empty row": "Scores,,,\n,,,\n" + PLAIN,
    "a title with commas": "Scores, round 2, final, checked\n\n" + PLAIN,
    "a title with commas over semicolons": "Scores, round 2\nBy Ann, Bo\n" + GERMAN,
    "a date above": "Exported,2026-01-05\n" + PLAIN,
    "a heading over the columns": ",Opponent,,\n" + PLAIN,
    "comments and a note": "# run 7, seed 3\n" + PLAIN + "\nSource: our own\n",
    "a note of two cells": PLAIN + "\nSource:,our own\n",
    "the players' names": ",,Player 2\n,"
    + PLAIN.replace("\n", "\n,").replace("\n,Stag", "\nPlayer 1,Stag"),
    "numbered rows": ",Stag,Hare,Stay home\n"
    + "".join(f"{n},{row}\n" for n, row in enumerate(BARE.split())),
    "empty rows": PLAIN.replace("\n", "\n\n,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in PLAIN.splitlines()),
    "spaces": PLAIN.replace(",", " , "),
    "a corner": "own \\ other" + PLAIN,
    "no corner": PLAIN[1:],
    "labels above only": "Stag,Hare,Stay home\n" + BARE,
    "labels beside only": PLAIN.partition("\n")[2],
    "other columns first": ",Hare,stay HOME,Stag\nStag,0,-0.25,4.5\nHare,3.5,1,3\n"
    "Stay home,2,-8,1234.567",
    "fractions and long minus signs": PLAIN.replace("-0.25", "\u22121/4"),
    "pandas": pd.DataFrame(np.array(HUNT, float), NAMES, NAMES).to_csv(),
}
UNLABELLED = {
    "plain": BARE,
    "decimal commas": BARE.replace(",", ";").replace(".", ","),
    "a title": "Scores\n\n" + BARE,
    "NumPy": saved_by_numpy(),
    "NumPy with commas and a header": saved_by_numpy(delimiter=",", header="a,b,c"),
    "aligned": saved_by_numpy(fmt="%12.3f"),
}


@pytest.mark.parametrize("way", LABELLED)
def test_a_labelled_table_gives_the_same_game(way):
    game = read(LABELLED[way])
    assert (game.name, game.actions, payoff_rows(game)) == ("scores", NAMES, HUNT)


@pytest.mark.parametrize("way", UNLABELLED)
def test_a_table_without_labels_gets_some(way):
    game = read(UNLABELLED[way])
    assert (game.actions, payoff_rows(game)) == (("A1", "A2", "A3"), HUNT)


@pytest.mark.parametrize(
    ("content", "actions", "rows"),
    [
        (",2,1\n1,0,4\n2,5,3", ("1", "2"), [[4, 0], [3, 5]]),
        ("x,2,1\n1,0,4\n2,5,3", ("1", "2"), [[4, 0], [3, 5]]),
        ("C,D\n3,0\n5,1", ("C", "D"), [[3, 0], [5, 1]]),
        ("C,3,0\nD,5,1", ("C", "D"), [[3, 0], [5, 1]]),
        ("D,C\nC,0,3\nD,1,5", ("C", "D"), [[3, 0], [5, 1]]),
        ("3,0;0,0\n5,0;1,0", ("A1", "A2"), [[3, 0], [5, 1]]),
        (";C;D\nC;1/2,1/2;0,1\nD;1,0;1/4,1/4", ("C", "D"), [[F(1, 2), 0], [1, F(1, 4)]]),
        ('"","C","D"\n"1",3,0\n"2",5,1', ("C", "D"), [[3, 0], [5, 1]]),
        ("1,234;0\n5;1", ("A1", "A2"), [[F("1.234"), 0], [5, 1]]),
        (',C,D\nC,"3,3","0,5"\nD,"5,0","1,1"', ("C", "D"), [[3, 0], [5, 1]]),
        ('"-1,-1","-3,0"\n"0,-3","-2,-2"', ("A1", "A2"), [[-1, -3], [0, -2]]),
        (";C;D\nC;(3,3);(0,5)\nD;(5,0);(1,1)", ("C", "D"), [[3, 0], [5, 1]]),
        (";Left;Right\nUp;3, 3;0, 5\nDown;5, 0;1, 1", ("Up", "Down"), [[3, 0], [5, 1]]),
        (',"a, b",#2\n"a, b",1,2\n#2,3,4', ("a, b", "#2"), [[1, 2], [3, 4]]),
    ],
)
def test_small_tables_are_told_apart(content, actions, rows):
    game = read(content)
    assert (game.actions, payoff_rows(game)) == (actions, rows)


@pytest.mark.parametrize(
    "content", [",C,D\nC,b - c,-c\nD,b,0", "b - c,-c\nb,0", "C,b-c,-c\nD,b,0", "b-1,0*c;-c\nb;0"]
)
def test_cells_may_be_expressions(content):
    game = read(content)
    assert game.parameters == ("b", "c")
    assert sweep.pair_payoffs(game, "one-shot").at(b=3, c=1).tolist() == [[2, -1], [3, 0]]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (PLAIN.replace("3.5,1", "3.5"), "cell D3: is empty"),
        (PLAIN.replace("3.5,1", ",1"), "cell C3: is empty"),
        (PLAIN.replace("3.5,1", "3,5,1"), "cell E3: '1' is beyond the 3 payoffs"),
        ("Title\n\n" + PLAIN.replace("3.5", "NaN"), "cell C5: 'NaN' is no payoff"),
        (PLAIN.replace("3.5", "#DIV/0!"), "cell C3: expected a number"),
        (PLAIN.replace("3.5", "(3.5)"), "cell C3: '(3.5)' may be a negative amount"),
        (PLAIN.replace("3.5", "01/03/2026"), "cell C3: '01/03/2026' is a date"),
        (PLAIN.replace("3.5", "3/4/26"), "cell C3: '3/4/26' is a date"),
        (PLAIN.replace("3.5", "3 (0.1)"), "cell C3: '3 (0.1)' may be a mean with its error"),
        ("C,D\nR,S\nT,P\nU,V", "so the table is not square"),
        ("1,2\n" * 1000 + "1," + "," * 200_000 + "3", "'3' is beyond the 2 payoffs"),
        (PLAIN.replace("3.5", "1/0"), "cell C3: division by zero"),
        (PLAIN.replace(",Hare,", ",Hair,"), "cell C1: the label 'Hair' matches no row"),
        (PLAIN.replace("\nHare", "\nStag"), "cell A3: the label 'Stag' is used twice"),
        (PLAIN.replace(",Stay home\n", "\n"), "cell D1: is empty"),
        (PLAIN + "Total,1,2,3\n", "cell D5: the payoffs end here, in 4 rows and 3 columns"),
        (BARE.replace("4.5", ""), "cell A1: is empty"),
        ("1,2,3\n4,5,6\n", "cell C2: the payoffs end here, in 2 rows and 3 columns"),
        ("0,1\n2,3\n4,5\n", "so the table is not square"),
        ("1,2\n3,4\n5\n", "cell B3: is empty"),
        ("1.234;0\n5;1", "cell A1: '1.234' is ambiguous"),
        ('"1,234",0\n5,1', "cell A1: '1,234' is ambiguous"),
        ("1,5;0\n5;1.5", "cell A1: '1,5' cannot be read as a number beside '1.5'"),
        ("3,3;0,5\n5,0;1,1", "cell B1: '0,5' is ambiguous"),
        ('"2,1","0,0"\n"0,0","1,2"', "in a game that is asymmetric"),
        ('"1,-1","-1,1"\n"-1,1","1,-1"', "cell A1: the game is asymmetric"),
        ("1,-1;-1,1\n-1,1;1,-1", "cell A1: the game is asymmetric"),
        ("", "holds no table"),
        ("5\n", "holds no table"),
        ("0,1\n" * 2000, "past the limit of 1,000 strategies"),
        (("0," * 1000 + "0\n") * 1001, "has 1,001 rows; a game has 2 to 1,000 actions"),
        ("1,2\n" * 2 + '1,"2\n' + "3,4\n" * 50_000, "cannot be split into cells"),
    ],
    ids=lambda text: text[-24:],
)
def test_a_fault_names_its_cell(content, complaint):
    with pytest.raises(sweep.InputError, match=r"^scores\.csv: ") as caught:
        read(content)
    assert complaint in str(caught.value)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("2,1;0,0\n0,0;1,2", "cell A1: '2,1' is read as a decimal"),
        (",C,D,Total\nC,3,0,3\nD,5,1,6\nTotal,8,1,9", "'Total' is read as a strategy"),
    ],
)
def test_a_doubtful_reading_is_pointed_out(capsys, content, warning):
    read(content)
    assert warning in capsys.readouterr().err


def test_formulas_are_not_taken_for_labels():
    assert read("b-c,-c,s\nb,0,0\ns,0,0").actions == ("A1", "A2", "A3")


def test_a_name_that_the_grid_lacks_is_traced_to_its_cell(cli):
    Path("scores.csv").write_text(PLAIN.replace("3.5", "3O5"))
    Path("job.toml").write_text('game = "scores.csv"\nstrategies = "one-shot"\n')
    assert "scores.csv: cell C3: 'O5' is no number" in cli("run", "job.toml")[2]


def test_a_game_in_toml_may_still_have_any_suffix():
    game = read('actions = ["C", "D"]\npayoffs = [[3, 0], [5, 1]]\n', "game.txt")
    assert game.actions == ("C", "D")
    with pytest.raises(sweep.InputError, match="Save the sheet as CSV"):
        read(b"PK", "scores.xlsx")


@pytest.mark.parametrize("seed", range(4))
def test_random_tables_survive_every_way_of_saving(seed):
    rng = random.Random(seed)
    for _ in range(40):
        count = rng.randint(2, 6)
        matrix = np.array(
            [[rng.randint(-999, 999) / 100 for _ in range(count)] for _ in range(count)]
        )
        names = rng.sample(["C", "D", "tit for tat", "a;b", 'say "hi"', "x,y", "Übel"], count)
        frame = pd.DataFrame(matrix, names, names)
        sides = rng.choice([(True, True), (True, False), (False, True), (False, False)])
        if all(sides):
            frame = frame[rng.sample(names, count)]
        separator, decimal = rng.choice([",.", ";,", ";.", "\t.", "\t,"])
        text = frame.to_csv(sep=separator, decimal=decimal, header=sides[0], index=sides[1])
        game = read(rng.choice(["", "Scores\n", "\n\n"]) + text)
        assert np.array(payoff_rows(game), float).tolist() == matrix.tolist(), text
        assert list(game.actions) == names or not any(sides)


def test_any_damage_is_read_or_refused_by_name():
    rng, pieces = random.Random(0), [*',;\t|"\n\r .-0159(#)e/\0é', "sep=", "1e999", "\n,"]
    for _ in range(1500):
        text = rng.choice([PLAIN, BARE, GERMAN, '"3,3","0,5"\n"5,0","1,1"'])
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text))
            text = (
                text[:at] + rng.choice(["", *pieces]) + text[at + rng.choice([0, 1, 1, 9]) :] or "x"
            )
        try:
            game = read(text)
        except sweep.InputError as error:
            assert str(error).startswith("scores.csv"), text
        else:
            assert len(game.payoffs) == len(game.actions) ** 2
