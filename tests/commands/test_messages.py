"""What a run says of its axes and its marks, and what is said where nothing is stable."""

import pytest

import sweep
from tests.commands.reading import legend_of, matrix_job, notes_of, panel, printed

HAWK_DOVE = {"game": "hawk-dove", "strategies": "unconditional", "epsilon": "none"}


@pytest.mark.parametrize(
    ("axis", "line"),
    [
        ((1, 5, 50), "V = 1, 5, 50: 3 listed values"),
        (list(range(1, 41)), "V = 1, 2, 3, ..., 40: 40 listed values"),
        ({"min": 1, "max": 5, "points": 50}, "1 < V < 5: 50 points"),
        ({"min": 1, "max": 5, "points": 9, "scale": "log"}, "1 < V < 5: 9 points on a log scale"),
    ],
)
def test_a_run_and_a_dry_run_show_each_axis(capsys, axis, line):
    job = HAWK_DOVE | {"stability": "none", "grid": {"V": axis, "C": [7, 8]}}
    plan = str(sweep.run(job, dry_run=True))
    sweep.run(job)
    first_lines = "\n".join(capsys.readouterr().err.splitlines()[:2])
    for text in (plan, first_lines):
        assert line in text
        assert "C = 7, 8: 2 listed values" in text


@pytest.mark.parametrize(("time", "is_marked"), [(1, True), (1000, False)])
def test_a_quiet_run_warns_once_of_marked_points(capsys, cli, time, is_marked):
    """B dies out at the rate x, so at time 1 the population is still moving."""
    job = matrix_job(["A", "B"], [["x", "x"], [0, 0]], grid={"x": [1, 2, 3]})
    sweep.run(job | {"population": {"size": "infinite", "time": time}}, "a.h5", quiet=True)
    for message in (capsys.readouterr().err, cli("run", "a.h5", "-o", "b.h5", "--quiet")[2]):
        assert len(message.splitlines()) == is_marked
        assert ("at 3 points, the population is still moving" in message) == is_marked
    assert cli("run", "a.h5", "-o", "c.h5")[2].count("still moving") == is_marked


@pytest.mark.parametrize(
    ("stability", "sought"), [("nash", "pure symmetric Nash equilibrium"), ("ess", "pure ESS")]
)
def test_hawk_dove_lacks_only_pure_symmetric_solutions(run, cli, stability, sought):
    """For V < C it has a mixed equilibrium, and two asymmetric ones."""
    job = HAWK_DOVE | {"stability": stability, "grid": {"V": [1, 2], "C": 5}}
    result = run(job)
    for text in (
        cli("run", result.path, "-o", "again.h5")[2],
        printed(cli, "show", result.path),
        printed(cli, "show", result.path, "--format", "latex"),
        printed(cli, "explain", result.path, "--at", "V=1"),
        notes_of(panel(result, "phases")),
    ):
        assert f"No {sought}" in text
        assert 'stability = "mixed"' in text
    assert f"no {sought}" in repr(result)

    side = {"min": 1, "max": 5, "points": 4}
    partly = run(job, grid__V=side, grid__C=side)
    assert legend_of(panel(partly, "phases")) == ["H", f"no {sought}"]
    for figure in ("count", "payoff"):
        assert f"no {sought}" in notes_of(panel(partly, figure))
