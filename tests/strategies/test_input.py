"""What people type for a strategy or a length: its errors, and how a result stores it."""

import copy

import numpy as np
import pytest

import sweep
from sweep.analyses import job_of
from sweep.commands.source import read_job

RANGE = {"min": 0, "max": 1, "points": 4}
JOB = {"game": "donation", "grid": {"b": {"min": 1, "max": 6, "points": 4}, "c": 1}}
PATIENT = {
    "start": "calm",
    "states": {
        "calm": {"play": "C", "next": {"C": "calm", "D": "wary"}},
        "wary": {"play": "C", "next": {"C": "calm", "D": "angry"}},
        "angry": {"play": "D", "next": {"C": "calm", "D": "angry"}},
    },
}
# Its first round decides for good whether it cooperates.
FORK = {
    "start": "new",
    "states": {
        "new": {"play": "C", "next": {"C": "friend", "D": "foe"}},
        "friend": {"play": "C", "next": "friend"},
        "foe": {"play": "D", "next": "foe"},
    },
}


def counter(length, counted="CD"):
    """Return a machine that defects once in each `length` of the opponent's counted signals."""
    states = {
        f"s{n}": {
            "play": "C" if n else "D",
            "next": {seen: f"s{(n + (seen in counted)) % length}" for seen in "CD"},
        }
        for n in range(length)
    }
    return {"start": "s0", "states": states}


def mine(strategy, grid=None, **keys):
    named = {"strategies": ["ALLD", "mine"], "names": {"mine": strategy}}
    return named | {"grid": JOB["grid"] | (grid or {})} | keys


def patient_with(path, value):
    table = machine = copy.deepcopy(PATIENT)
    *keys, last = path.split(".")
    for key in keys:
        table = table[key]
    table[last] = value
    if value is None:
        del table[last]
    return mine(machine)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        (patient_with("start", None), "names.mine.start: is missing"),
        (patient_with("start", "clam"), "names.mine.start: unknown state 'clam'. Did you mean"),
        (patient_with("states.wary.next.D", None), "wary.next: the transition for D is missing"),
        (patient_with("states.wary.next.D", "cross"), "wary.next.D: unknown state 'cross'"),
        (patient_with("states.wary.next.X", "calm"), "wary.next: unknown key 'X'"),
        (patient_with("states.wary.next.C D", "calm"), "what follows C D is given twice"),
        (patient_with("states.calm.next", {"CC": "calm", "D": "wary"}), 'for "D C" is missing'),
        (patient_with("states.calm.play", "X"), "calm.play: 'X' is not an action"),
        (patient_with("states.calm.play", "2 - c/b"), "calm.play: the chance '2 - c/b' is above 1"),
        (patient_with("initial", "calm"), "It is called start here"),
        (patient_with("states.calm.next", ["calm", "wary"]), "calm.next: is a list"),
        (patient_with("states.calm.next.D", {"calm": 0.5}), "Only play can be left to chance"),
        (mine({"initial_state": 1, "transitions": [[1, "C", 1, "C"]]}), "acts in its states"),
        (mine("D"), '{ class = "unconditional", then = "D" }'),
        (mine("1 1 - c/b 1 0"), "spaces separate the entries"),
        (mine(counter(65)), "names.mine.states: found 65; the limit is 64"),
        (mine(counter(33, "D")), "'mine' and itself can reach 1,089 joint states; the limit is"),
        (mine(counter(30, "D")), "'mine' against 'mine' has 900 joint states"),
        (mine(counter(30, "D"), epsilon=1e-9), "in play between 'ALLD' and 'mine'"),
        (mine(FORK), "between 'ALLD' and 'mine' can settle in more than one way"),
        (mine([1, "g", 1, 0]), "'g' is not an action, or a name in [grid]"),
        (mine([1, "1 - 2*c/b", 1, 0]), "names.mine: the chance '1 - 2*c/b' is negative at b = 1."),
        (mine([1, "c/(b - 2)", 1, 0]), "divides by zero at b = 2"),
        (mine([1, "g", 1, 0], {"g": 2}), "the chance 'g' is above 1 at these values"),
        (mine([1, {"C": "g", "D": "g"}, 1, 0], {"g": RANGE}), "'g + g' do not sum to 1"),
        (mine([1, "g", 1, 0], {"g": [0.5, 1]}), "the chance '1 - g' of names.mine is 0 at g = 1"),
        (mine("g | 1 0 1 0", {"g": RANGE}), "grid.g: is no parameter of the game"),
        (mine([1, "phase", 1, 0], {"phase": RANGE}), "grid.phase: collides"),
        (mine([1, 0], **{"class": "memory-one"}), "it has 2 actions"),
        (mine({"before": "C X", "then": [1, 0]}), "names.mine.before: 'C X' is no state"),
        (mine({"before": "C C", "opening": 1, "then": [1, 0]}, delta=0.9), "place of an opening"),
        (mine({"then": {"class": "reactive-two", "then": [1, 0, 0, 0]}}), "is inside then"),
        ({"strategies": ["C D", "D C"], "names": {"D D": [0, 0]}}, "reads as a strategy's actions"),
        (mine([1, 0, 1, 0.5], rounds=5), "it has no opening move"),
        (mine([1, 0, 1, 0.5], epsilon="none"), "it has no opening move"),
        ({"strategies": ["memory-one", "TFT"]}, "'memory-one' (number 1) holds it"),
        ({"strategies": ["TFT", "STFT"]}, "Openings make no difference"),
        ({"strategies": ["TFT", "memory-on"]}, "Did you mean 'memory-one'?"),
        ({"strategies": ["memory-two", "CAPRI"]}, "has 65,537 strategies; the limit is 8,192"),
        ({"strategies": "memory-three"}, "it has 2^64 strategies"),
        ({"strategies": "reactive", "rounds": 0}, "rounds: found 0; give a whole number from 1"),
        ({"strategies": "reactive", "rounds": 10**6 + 1}, "from 1 to 1,000,000"),
        ({"strategies": "reactive", "rounds": 9, "delta": 0.9}, "takes the place of delta"),
        ({"strategies": "reactive", "rounds": 10**5}, "digits; the limit is 20,000"),
        ({"strategies": "reactive", "epsilon": ["none", 0.01]}, 'a job of its own for "none"'),
        (mine("TFT", {"rounds": [2, 5]}), "the exact search cannot sweep it"),
        (
            mine("TFT", {"rounds": [2, 5]}, stability="none", payoffs={"rounds": 2.5}),
            "payoffs.rounds: found 2.5",
        ),
        (
            {"game": "crowdsourcing", "strategies": "counting-two", "grid": {"d": 0.5, "q": 0.5}},
            "the signals of 'crowdsourcing' can hide that",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named_with_its_place(keys, complaint):
    with pytest.raises(sweep.InputError) as refusal:
        sweep.run(JOB | keys, dry_run=True)
    assert complaint in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (patient_with("states.calm.next.D", "calm"), "nothing leads from the start to wary, angry"),
        ({"strategies": ["reactive", "counting-two"]}, "each unconditional strategy is in both"),
        ({"strategies": ["reactive", "TFT"]}, "acts like one of 'reactive'"),
        ({"strategies": ["ALLD", [0, 0]]}, "always acts like 'ALLD' (number 1), so it counts"),
        (mine([1, "c", 1, 0]), 'If you mean the parameter, write "(c)"'),
    ],
)
def test_a_likely_slip_brings_a_warning(keys, warning, capsys):
    sweep.run(JOB | keys, dry_run=True)
    assert warning in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "version"),
    [
        (mine(PATIENT), 3),
        (mine(FORK, delta=0.9), 3),
        (mine({"class": "counting-two", "2": 1, "1": 0.5, "0": 0}), 3),
        (mine({"class": "reactive-two", "before": "D C", "then": [1, 0.5, 0, 0]}, rounds=7), 3),
        (mine([1, "1 - 1/2 * c / b", 1, {"D": "2 g", "C": "1 - 2g"}], {"g": 0.25}), 3),
        (mine([1, "g", 1, 0], {"g": "h/2", "h": RANGE}), 3),
        (mine("C | 1 delta*c/b 1 0", delta=0.9), 3),
        (mine([1, 0.5]), 3),
        (mine([1, "(c)/2", 1, "(c)"]), 3),
        (
            {
                "game": {"actions": ["class", "before"], "payoffs": [[3, 0], [5, 1]]},
                "strategies": "reactive-two",
                "grid": {},
                "names": {"grudge": "GRIM"},
            },
            3,
        ),
        ({"strategies": ["reactive", "CAPRI"], "names": {"nice": "ALLC"}}, 3),
        ({"strategies": "reactive", "names": {"absent": PATIENT}}, 3),
        ({"strategies": "counting-three"}, 3),
        ({"strategies": "reactive", "epsilon": "none"}, 3),
        ({"strategies": ["TFT", "STFT"], "epsilon": ["none", 0.01]}, 3),
        # Release 2.0 reads these as they are stored.
        ({"strategies": ["Pavlov", "Random", "Alternator"]}, 2),
        ({"strategies": [[1, 0.5], [1, "1 - 1/3"]]}, 2),
        ({"strategies": "memory-two", "names": {"patient": PATIENT}}, 2),
    ],
)
def test_a_stored_config_is_the_same_job(keys, version):
    job = read_job(JOB | keys)
    again = job_of(job.text, "stored", game=job.game)
    assert (job.format_version, again.text, again.names) == (version, job.text, job.names)
    assert (again.strategies, again.not_playing) == (job.strategies, job.not_playing)
    for index in range(min(job.strategies.size, 20)):
        assert again.find_strategy(job.strategies.spell(index)) == index


def test_a_games_own_parameter_may_be_called_rounds(run):
    game = {"actions": ["C", "D"], "payoffs": [["rounds", 0], [3, 3]]}
    result = run({"game": game, "strategies": "one-shot", "grid": {"rounds": [2.5, 3.5]}})
    assert result.ess("C").tolist() == [False, True]


def test_the_exact_search_takes_a_machine_of_64_states(run):
    """It cooperates 63 times in 64 whatever it sees, so ALLD exploits it."""
    assert run(JOB | mine(counter(64))).strategies == ["ALLD"]


def test_a_layer_with_errors_is_explained_with_the_openings_of_the_other():
    """With errors the opening makes no difference, so each is a neutral mutant of the other."""
    job = JOB | {"strategies": ["TFT", "STFT"], "epsilon": ["none", 0.01]}
    report = sweep.explain(job, {"b": 3}, "TFT", epsilon=0.01)
    assert (report["epsilon"], report["status"]) == (0.01, "neutrally stable")


def test_pair_payoffs_needs_the_parameters_of_a_chance():
    listed = [[1, "1 - c/b", 1, "1 - c/b"], "ALLD"]
    with pytest.raises(sweep.InputError, match="a strategy's chance depends on b"):
        sweep.pair_payoffs("donation", listed, fixed={"c": 1})
    matrix = sweep.pair_payoffs("donation", listed, fixed={"b": 4, "c": 1}).at()
    np.testing.assert_allclose(matrix, [[3, -3 / 4], [3, 0]], atol=1e-15)
