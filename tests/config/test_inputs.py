from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.commands.source import read_job
from tests.helpers import CONFIGS, DONATION, python

GAME = """name = "café"
choices = [["C", "D"]]

[parameters]
b = { label = "bénéfice", min = 0 }
c = { label = "coût" }

[payoffs]
C = { C = "b - c", D = "-c" }
D = { C = "b", D = 0 }
"""
OWN = DONATION.replace('"donation"', '"my game é.toml"')


def refused(cli, config, game=GAME):
    Path("my game é.toml").write_text(game, "utf-8")
    Path("job.toml").write_text(config, "utf-8")
    status, output, message = cli("run", "job.toml")
    assert (status, output, message.count("\n")) == (2, "", 1)
    assert not Path("results").exists()
    return message


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("epsilon", "epsilom", "unknown key 'epsilom'. Did you mean 'epsilon'?"),
        ("points", "point", "grid.b: unknown key 'point'. Did you mean 'points'?"),
        ('strategies = "memory-one"', "", "strategies: is missing. Add it above the first"),
        ("memory-one", "memory-on", "Did you mean 'memory-one'?"),
        ("points = 50", "points = 50, scale = true", "expected text in quotes, found True."),
        ("my game é.toml", "donatoin", "Did you mean 'donation'?"),
        ("max = 6", "max = 1", "grid.b: the range from 1 to 1 is empty"),
        ("max = 6", "max = 0.5", "is reversed"),
        ("min = 1", "min = -1", "grid.b.min: -1 is outside the game's bounds"),
        ("points = 50", "points = 0", "grid.b.points: found 0"),
        ("points = 50", "points = 2.5", "whole number"),
        ("points = 50", "points = 1.000", "ambiguous"),
        ("points = 50", "points = 1e9", "to 1,048,576"),
        ("c = 1", "", "grid.c: is neither swept nor fixed"),
        ("c = 1", "c = [5, 1]", "grid.c: 1 comes after 5"),
        ("c = 1", "c = 1\nepsilon = 0", "epsilon: is given under [grid] too"),
        ("c = 1", "c = 1\nc = 2", "c is given twice"),
        ("points = 50", "points = 50, min = 2", "min is given twice"),
        ("epsilon", "c = 2\nepsilon", "c: a parameter goes under [grid]"),
        ("0.01", "{ min = 0, max = 0.1 }", "epsilon: takes no range"),
        ("0.01", "0, 0.01", "a list in square brackets"),
        ("0.01", '"0,0.01"', "A list needs [square brackets]"),
        ("my game é.toml", "my game é", "Did you mean my game é.toml?"),
        ("C D D C", "C", "it has 1 action."),
        ("C D D C", "#16", "no strategy has index 16"),
        ("c = 1", "c = true", "grid.c: True is not a number"),
        ("c = 1", "c = 1\nC = 2", "given twice"),
        ("0.01", "-0.01", "epsilon: -0.01 is not an error rate"),
        ("0.01", "0.5", "less than 1/2"),
        ("0.01", "nan", "epsilon: 'nan' is not a number"),
        ("0.01", '"1/0"', "divides by zero"),
        ("0.01", "0." + "1" * 31, "epsilon: '0.111"),
        ("0.01", "1e-999999999", "too many digits"),
        ("0.01", "9" * 5000, "thousands of digits"),
        ("0.01", "0x" + "f" * 5000, "too many digits"),
        ("0.01", "[]", "lists 0 rates"),
        ("0.01", "[0.01, 1e-2]", "twice"),
        ("0.01", str([n / 1000 for n in range(65)]), "give 1 to 64"),
        ("0.01", "[" * 5000 + "]" * 5000, "nested deeper"),
        ("0.01", "0,01", "decimal comma"),
        ("0.01", '"0,01"', "decimal comma"),
        ("0.01", "1/100", "fraction in quotes"),
        ('"memory-one"', "\u201cmemory-one\u201d", "curly quotes"),
        ("C D D C", "C D D", "names.WSLS: 'C D D' is not a strategy: it has 3 actions"),
        ("C D D C", "C D X C", "'X' is not an action"),
        ("WSLS =", '"C C C C" =', "reads as a strategy's actions"),
        ("WSLS =", '"#7" =', "reads as a strategy's actions or index"),
        ("WSLS =", '"a\\u0000b" =', "control character"),
        ('["WSLS"]', '["WSL"]', "Did you mean 'WSLS'?"),
        ('{ ess = ["WSLS"] }', "{}", "regions.good: lists no strategy"),
        ("[names]", "[basins]\nregion = 'god'\n[names]", "Did you mean 'good'?"),
        (
            "[names]",
            "[basins]\nepsilon = 0\n[names]",
            "basins.epsilon: the dynamics need a positive",
        ),
        ("[names]", "#" * 300_000, "limit of 256 KiB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_config_gets_one_message(cli, old, new, complaint):
    message = refused(cli, OWN.replace(old, new, 1))
    assert message.startswith("sweep: job.toml: ")
    assert complaint in message


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (', D = "-c"', "", "payoffs.C.D: the payoff of the state (C, D) is missing"),
        ("[payoffs]", '[shows]\nC = { D = "D" }\n[payoffs]', "the state (C, D) is impossible"),
        ('"b - c"', '"b - k"', "payoffs.C.C: unknown symbol 'k'"),
        ('"b - c"', '"b² - c"', "Write a power as in x^2"),
        ('"b - c"', '"bc"', "Did you mean b*c?"),
        ('"b - c"', '"3,3"', "both players' payoffs, give only the first"),
        ('"b - c"', '"b - c, b - c"', "If it is a decimal comma"),
        ('"b - c"', "[3, 3]", "both players' payoffs"),
        ('"b - c"', '"c/(2b - 7)"', "divides by zero at b = 3.5"),
        ('[["C", "D"]]', '[["C", "C"]]', "duplicate action 'C'"),
        ('[["C", "D"]]', '[["a", "ab"], ["bc", "c"]]', "duplicate action 'abc'"),
        ('[["C", "D"]]', '["C", "D"]', "each with two or more options"),
        ('[["C", "D"]]', '[["C C", "D"]]', "holds a space"),
        ('[["C", "D"]]', str([["C", "D"]] * 5), "32 actions; the limit is 16"),
        ("[parameters]", 'signals = ["C", "D", "E"]\n[parameters]', "'E' is never shown"),
        ("[parameters]", 'signals = ["C"]\n[parameters]', "action 'D' is not a signal"),
        ("c = {", "phase = {", "parameters.phase: collides with a dataset"),
        ("c = {", '"c/d" = {', "a letter followed by"),
    ],
)
def test_a_bad_game_names_its_fault(cli, old, new, complaint):
    message = refused(cli, OWN, GAME.replace(old, new, 1))
    assert message.startswith("sweep: my game é.toml: ")
    assert complaint in message


@pytest.mark.parametrize(
    ("config", "setting", "complaint"),
    [
        ("paper", "strategies=memory-two", "4^81 strategies; the limit is 1,048,576"),
        ("donation-memory-two", "payoffs.epsilon=0", "take 64 GiB; the limit is 16 GiB"),
        ("high-resolution", "grid.d.points=1000000", "the limit is 4,294,967,296"),
        ("high-resolution", "basins.seed=1", "with basins the limit is"),
    ],
)
def test_a_job_past_a_limit_is_refused_with_its_size(cli, config, setting, complaint):
    status, _, message = cli("run", CONFIGS / f"{config}.toml", "--set", setting)
    assert status == 2
    assert complaint in message


@pytest.mark.long
@pytest.mark.parametrize("command", ["run", "explain"])
def test_a_refusal_does_not_wait_for_jax(command):
    script = "import sys, sweep.cli; print(sweep.cli.execute(sys.argv[1:]), 'jax' in sys.modules)"
    finished = python("-c", script, command, CONFIGS / "paper.toml", "--set=strategies=memory-two")
    assert finished.stdout.split() == ["2", "False"]


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "legacy code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\xa0=\xa0").encode(),
    "stray spaces": lambda text: text.replace('= "', '=  " ').replace('"\n', ' " \n').encode(),
    "quoted numbers": lambda text: text.replace("0.01", '"1/100"').replace("50", '" 50"').encode(),
    "memory-1": lambda text: text.replace("memory-one", "memory-1").encode(),
    "commas": lambda text: text.replace("C D D C", "C,D, D ,C").encode(),
    "letter case": lambda text: (
        text.replace("[grid]\nb", "[GRID]\nB")
        .replace("memory-one", "Memory One")
        .replace("C D D C", "c d d c")
        .replace('ess = ["WSLS"]', 'ESS = ["wsls"]')
        .replace("[payoffs]\nC", "[Payoffs]\nc")
        .encode()
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them_give_the_same_job(way):
    jobs = []
    for folder, save in ((Path("clean"), str.encode), (Path("données 2"), SAVED[way])):
        folder.mkdir()
        (folder / "job.toml").write_bytes(save(OWN))
        (folder / "my game é.toml").write_bytes(save(GAME))
        jobs.append(read_job(folder / "job.toml"))
    assert jobs[0].identity == jobs[1].identity


def test_a_dict_may_hold_numpy_numbers():
    grid = {"b": {"min": np.float64(0.1), "max": np.int64(2), "points": np.int32(4)}, "c": 1}
    config = {
        "game": "donation",
        "strategies": "reactive",
        "epsilon": np.logspace(-7, -1, 5),
        "grid": grid,
    }
    job = read_job(config)
    assert [float(rate) for rate in job.epsilons] == list(config["epsilon"])
    assert str(job.axes[0].low) == "1/10"


@pytest.mark.parametrize("name", sorted(path.stem for path in CONFIGS.glob("*.toml")))
def test_each_bundled_config_can_be_written_and_planned(cli, name):
    assert name in cli("init")[1]
    assert cli("init", name)[0] == 0
    status, plan, _ = cli("run", f"{name}.toml", "--dry-run")
    assert status == 0
    assert {"tiles", "memory", "disk"} <= {line.split()[0] for line in plan.splitlines()}
    assert not Path("results").exists()


def test_a_dry_run_says_what_is_at_the_output(everything, cli):
    command = ["run", everything.path, "-o", everything.path, "--dry-run"]
    assert "already holds this job" in cli(*command)[1]
    assert "takes --force" in cli(*command, "--set", "grid.R=2")[1]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("explain job.toml --strategy A --strategy B", "give it once"),
        ("explain job.toml --epsilon 0 --epsilon 0.1", "give it once"),
        ("run job.toml --epsilon 0.1", "--set epsilon=0.1"),
    ],
)
def test_no_option_is_dropped_in_silence(cli, capsys, arguments, complaint):
    with pytest.raises(SystemExit, match="2"):
        cli(*arguments.split())
    assert complaint in capsys.readouterr().err


def test_near_misses_get_a_pointer(everything, donation, cli):
    assert "Did you mean donation.toml?" in cli("run", "donation")[2]
    assert "names several" in cli("show", everything.path, "--strategy", "AllD,WSLS")[2]


def test_init_keeps_an_edited_file(cli):
    Path("paper.toml").write_text("mine")
    assert cli("init", "paper")[0] == 2
    assert Path("paper.toml").read_text() == "mine"


@pytest.mark.parametrize("command", ["run", "show", "plot", "explain", "verify"])
def test_a_missing_file_or_a_folder_is_bad_input(cli, command):
    assert cli(command, "absent") == (2, "", cli(command, "absent")[2])
    assert "absent: no such file" in cli(command, "absent")[2]
    assert cli(command, ".")[0] == 2


def test_python_callers_get_one_family_of_exceptions(everything):
    for mistake in (
        lambda: sweep.load_game(3),
        lambda: sweep.load(None),
        lambda: sweep.run({"game": "donation"}),
        lambda: sweep.pair_payoffs("donation", "memory-two", 0.01),
        lambda: sweep.pair_payoffs("donation", "reactive", 0.01, focal=[4]),
        lambda: everything.ess("nobody"),
        lambda: everything.ess("AllD", epsilon=0.3),
        lambda: everything.ess("AllD", window={"T": (2, 1)}),
        lambda: everything.ess("AllD", window={"T": (7, 8)}),
        lambda: everything.region("nowhere"),
        lambda: everything.at(T=1),
        lambda: everything.at(T=9, S=0),
    ):
        with pytest.raises(sweep.SweepError):
            mistake()
