"""What newcomers type: it works, or the message leads to the job that was meant."""

import re
import tomllib
from fractions import Fraction as F
from pathlib import Path

import h5py
import pytest

import sweep
from sweep.analyses import job_of
from sweep.commands.source import read_job

DILEMMA = {"game": "prisoners-dilemma", "strategies": "memory-one", "epsilon": 0.01}
THREE = ["ALLC", "ALLD", "TFT"]


def message(cli, config, *options):
    Path("job.toml").write_bytes(config if isinstance(config, bytes) else config.encode())
    return cli("run", "job.toml", "--dry-run", *options)[2]


def refusal(config):
    with pytest.raises(sweep.InputError) as caught:
        read_job(config)
    return str(caught.value)


def reversed_dilemma(defect, cooperate, **keys):
    return {"actions": [defect, cooperate], "payoffs": [[1, 5], [0, 3]], **keys}


@pytest.mark.parametrize(
    ("game", "version"),
    [
        (reversed_dilemma("D", "C"), 2),
        (reversed_dilemma("Defect", "Cooperate"), 2),
        (reversed_dilemma("cheat", "co-op"), 2),
        (reversed_dilemma("confess", "silent", cooperation="silent"), 3),
        (reversed_dilemma("C", "D", cooperation="D"), 3),
    ],
)
def test_standard_names_follow_cooperation(run, capsys, game, version):
    result = run({"game": game, "strategies": THREE})
    assert (result.strategies, capsys.readouterr().err) == (["ALLD"], "")
    job = read_job(result)
    assert job.format_version == version
    defect, cooperate = game["actions"]
    spelled = [job.strategies.spell(job.find_strategy(name)) for name in THREE]
    assert [text.split() for text in spelled] == [
        [cooperate] * 4,
        [defect] * 4,
        [defect, cooperate] * 2,
    ]


def test_wsls_and_grim_do_not_depend_on_the_order_of_the_actions():
    players = [*THREE, "WSLS", "GRIM"]
    usual = sweep.pair_payoffs("prisoners-dilemma", players, 0.05, delta=0.9).at()
    other = sweep.pair_payoffs(reversed_dilemma("D", "C"), players, 0.05, delta=0.9).at()
    assert other == pytest.approx(usual, rel=1e-12)


def test_an_assumed_cooperation_is_said_once(run, cli, capsys):
    result = run({"game": reversed_dilemma("confess", "silent"), "strategies": THREE})
    warning = capsys.readouterr().err
    assert warning.count("take the first action, confess, for cooperation") == 1
    assert 'cooperation = "confess" or "silent"' in warning
    assert "take the first action, confess, for cooperation" in cli("show", result.path)[1]
    read_job({"game": reversed_dilemma("confess", "silent"), "strategies": "reactive"})
    assert capsys.readouterr().err == ""


def test_actions_with_standard_names_are_not_swapped(capsys):
    job = read_job({"game": reversed_dilemma("ALLD", "ALLC"), "strategies": ["ALLC", "ALLD"]})
    assert job.strategies.spell(job.names["ALLC"]) == "ALLC ALLC ALLC ALLC"
    assert 'Add class = "one-shot" if the game is played once' in capsys.readouterr().err


def test_bare_chances_of_defection_are_pointed_out(capsys):
    read_job({"game": reversed_dilemma("D", "C"), "strategies": ["TFT", [1, 0.5, 1, 0.5]]})
    assert "the chance of the game's first action, D" in capsys.readouterr().err


def test_defaults_fill_the_grid(run):
    assert read_job(DILEMMA).binding.fixed == {"R": 3, "S": 0, "T": 5, "P": 1}
    result = run(DILEMMA, epsilon=0, grid__T={"from": 4, "to": 6, "points": 3}, payoffs={})
    assert result.ess("WSLS").tolist() == [True, False, False]  # it needs 2 R > T + P
    assert [result.at(T=T)["on_border"] for T in (4, 5, 6)] == [False, True, False]
    assert sweep.explain(result, {"T": 5, "R": 4})["at"] == {"R": 4, "S": 0, "T": 5, "P": 1}
    assert sweep.pair_payoffs("prisoners-dilemma", "one-shot").at(T=4).tolist() == [[3, 0], [4, 1]]
    with h5py.File(result.path) as file:
        assert file.attrs["format_version"] == 3
    game = {"payoffs": [["b", 0], [0, 0]], "parameters": {"b": {"min": 1, "default": 0}}}
    assert "parameters.b.default: 0 is outside" in refusal(DILEMMA | {"game": game})


def test_parameters_need_no_declaration():
    game = {"actions": ["C", "D"], "payoffs": [["b - c", "-c"], ["b", 0]]}
    config = DILEMMA | {"game": game, "grid": {"b": [2, 3], "c": 1}}
    declared = config | {"game": game | {"parameters": {"b": {}, "c": {}}}}
    assert (read_job(config), read_job(config).format_version) == (read_job(declared), 2)
    assert "payoffs.C.C: 'c' is no number" in refusal(config | {"grid": {"b": 2}})
    assert "unknown parameter 'k'" in refusal(config | {"grid": {"b": 2, "c": 1, "k": 1}})
    for payoff, complaint in [
        ("bc", "Did you mean b*c?"),
        ("sqrt(b)", "There are no functions"),
        ("b²", "Write a power as in x^2"),
        ("epsilon", "epsilon is the error rate of a job, and collides with its dataset. Rename"),
    ]:
        assert complaint in refusal(config | {"game": {"payoffs": [[payoff, "c"], ["b", 0]]}})


@pytest.mark.parametrize(
    ("name", "axis", "values"),
    [
        ("T", {"from": 0, "to": 1, "points": 4}, [0, F(1, 3), F(2, 3), 1]),
        (
            "T",
            {"from": 0.01, "to": 100, "points": 5, "scale": "log"},
            [F(1, 100), F(1, 10), 1, 10, 100],
        ),
        ("T", {"from": "1/3", "to": 3, "points": 3, "scale": "log"}, [F(1, 3), 1, 3]),
        ("size", {"from": 10, "to": 100, "points": 3, "scale": "log"}, [10, 32, 100]),
        ("size", {"from": 10, "to": 1000, "points": 3, "scale": "log"}, [10, 100, 1000]),
    ],
)
def test_an_axis_may_include_its_ends(name, axis, values):
    config = DILEMMA | {"population": {} if name == "size" else {"size": 10}}
    assert read_job(config | {"grid": {name: axis}}) == read_job(config | {"grid": {name: values}})


def test_an_axis_with_ends_is_no_range_of_release_1():
    grid = {"b": {"from": 1, "to": 2, "points": 3}, "c": 1}
    assert read_job(DILEMMA | {"game": "donation", "grid": grid}).format_version == 2


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"grid": {"T": {"from": 0, "max": 1, "points": 3}}}, "does not go with from and to"),
        ({"grid": {"T": {"from": 1, "to": 0, "points": 3}}}, "is reversed"),
        ({"grid": {"T": {"from": 0, "to": 1, "points": 1}}}, "from 2 to 65,536"),
        ({"grid": {"T": {"from": 0, "to": 1, "step": 0.1}}}, "the number of points instead"),
        ({"grid": {"T": {"from": 0, "to": 1, "points": 3, "scale": "log"}}}, "a positive from"),
        ({"strategies": "ALLC, ALLD"}, 'as in strategies = ["ALLC", "ALLD"]'),
        ({"strategies": "TFT"}, 'as in strategies = ["TFT", "ALLD"]'),
        ({"strategies": ["C", "D"]}, 'Add class = "one-shot"'),
        ({"strategies": ["TFT", "win-stay lose-shift"]}, "It is called WSLS here"),
        ({"population": {"N": 100}}, "It is called size here"),
        ({"population": {"size": 100, "beta": 1}}, "It is called selection here"),
        ({"grid": {"beta": [1, 2]}, "population": {"size": 9}}, "It is called selection here"),
        ({"N": 100}, "It is called size here, and goes under [population]"),
        ({"size": 100}, "It goes under [population]"),
        ({"delta": "w", "grid": {"w": [0.5, 0.9]}}, "remove this key, and call the axis delta"),
        ({"population": {"size": "N"}, "grid": {"N": [5, 9]}}, "population.size: to sweep it"),
        ({"grid": {"w": [0.5, 0.9]}}, "Call it delta if it is the chance of another round"),
        ({"population": {"size": 9, "process": "moran"}}, "it imitates by the Fermi rule"),
        ({"population": {"size": "infinite", "initial": [1, 0]}}, "starts from an even mix"),
        ({"strategies": ["TFT", {"name": "x", "p": [1, 0, 1, 0]}]}, "define it under [names]"),
        ({"turns": 200}, "It is called rounds here"),
        ({"noise": 0.1}, "It is called epsilon here"),
        ({"cooperation": "D"}, "It goes under [game]"),
        ({"game": {"payoffs": [["b", 0], [0, 0]], "parameters": {"b": 3}}}, "{ default = 3 }"),
        ({"game": {"payoffs": "absent.csv"}}, "there is no .csv or .nfg file 'absent.csv'"),
        ({"game": {"payoffs": [[1, 0], [0, 0]], "cooperation": "C"}}, "unknown action 'C'"),
        ({"names": {"x": {"CC": 1, "CD": 0, "DC": 0}}}, "the entry DD is missing"),
        ({"names": {"x": {"CC": 1, "C C": 0}}}, "the entry CC is given twice"),
        ({"names": {"x": {"C": 1, "D": 0}}}, "Its keys are CC, CD, DC, DD"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_near_miss_gets_its_remedy(changes, complaint):
    assert complaint in refusal(DILEMMA | changes)


def test_a_job_without_strategies_is_offered_both_kinds():
    complaint = refusal({"game": [[4, 0], [3, 3]]})
    assert 'strategies = "one-shot" if the game is played once' in complaint
    assert '"reactive"' in complaint


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("payoffs = [[1,0], [T, 1.5]]", '"T"'),
        ("payoffs = [[1, 2*b], [0, 1]]", '"2*b"'),
        ("payoffs = [[1, -c], [0, 1]]", '"-c"'),
        ("strategies = [ALLC, ALLD]", '"ALLC"'),
        ("strategies = [\n  ALLC,\n]", '"ALLC"'),
        ("strategies = one-shot", '"one-shot"'),
        ("mine = [1,1/3,1,0]", '"1/3"'),
        ("informed = False", "false in lower case"),
    ],
)
def test_missing_quotes_are_shown(cli, line, remedy):
    assert f"{remedy}." in message(cli, line + "\n")


@pytest.mark.parametrize("game", ["prisoners-dilemma", reversed_dilemma("D", "C")])
@pytest.mark.parametrize("delta", [1, 0.9])
def test_the_definition_in_a_message_can_be_pasted(game, delta):
    config = {"game": game, "strategies": ["ALLD", "GTFT"], "delta": delta}
    complaint = refusal(config)
    config["names"] = tomllib.loads(re.search(r"'\w+' = \"[^\"]*\"", complaint)[0])
    strategies = read_job(config).strategies
    defect = strategies.game.actions.index("D")
    chances = dict(zip(strategies.memory.entry_labels, strategies.strategy(1).entries, strict=True))
    defects = {label: entry[defect] for label, entry in chances.items() if entry[defect]}
    assert defects == dict.fromkeys(["(C,D)", "(D,D)"], F(1, 3))


def test_keyed_entries_need_no_order():
    def entries(strategy, **keys):
        config = DILEMMA | {"strategies": ["ALLD", strategy], **keys}
        return read_job(config).strategies.strategy(1)

    assert entries({"DD": 1, "dc": 0, "C D": "D", "(C,C)": 1}) == entries("WSLS")
    assert entries({"opening": 1, "D": 0, "C": 1}, delta=0.9, **{"class": "reactive"}) == entries(
        {"opening": "C", "then": {"C": "C", "D": "D"}}, delta=0.9, **{"class": "reactive"}
    )
    # Axelrod's library goes through both own moves, and then through both of the opponent's.
    keyed = {
        own[0] + other[0] + own[1] + other[1]: other[1]
        for own in ("CC", "CD", "DC", "DD")
        for other in ("CC", "CD", "DC", "DD")
    }
    assert entries(keyed, **{"class": "memory-two"}) == entries("TFT", **{"class": "memory-two"})
    resource = {"game": "resource", "grid": {"b1": 2, "b2": 1, "c": 1}}
    tft = {f"{e} {a}{b}": b for e in ("rich", "poor") for a in "CD" for b in "CD"}
    del tft["poor CC"]  # which cannot occur
    assert entries(tft, **resource) == entries("TFT", **resource)


def test_a_number_that_could_hold_the_parameter_e_is_pointed_out(cli):
    config = (
        'strategies = "one-shot"\n[game]\npayoffs = [["2e-1", "e"], [1e-3, 0]]\n[grid]\ne = 5\n'
    )
    (warning,) = message(cli, config).splitlines()
    assert "row 1, column 1: 2e-1 is read as the number 0.2" in warning
    assert '"0.2"' in warning and '"2*e - 1"' in warning
    assert read_job("job.toml").stage_payoffs.rows[0] == (F(1, 5),)
    assert message(cli, config.replace('"e"', '"k"').replace("e = 5", "k = 5")) == ""


@pytest.mark.parametrize(
    "name", ["Олень".encode("cp1251"), "猎鹿".encode("gbk"), "é".encode() + b"\xe9"], ids=str
)
def test_an_assumed_encoding_is_named(cli, name):
    config = b'strategies = "one-shot"\n[game]\nactions = ["%s", "B"]\npayoffs = [[1, 0], [0, 1]]'
    warning = message(cli, config % name)
    assert "job.toml is not UTF-8, so it is read as Windows-1252 (cp1252). Line 3" in warning
    assert message(cli, config % "Олень".encode()) == ""


def test_one_shot_is_unconditional_without_errors():
    job = read_job({"game": "prisoners-dilemma", "strategies": "One shot"})
    assert job == read_job(DILEMMA | {"strategies": "unconditional", "epsilon": "none"})
    assert job_of(job.text, "stored") == job
    assert read_job(DILEMMA | {"strategies": "one-shot"}).epsilons == (F(1, 100),)
