"""What a log says of a long job, by a clock that the tests move."""

from types import SimpleNamespace

import pytest

import sweep
from sweep import progress
from sweep.progress import Progress, TimeEstimate
from tests.population.jobs import CYCLING


@pytest.fixture
def log_of(monkeypatch, capsys):
    """Return the lines of a step of one task, given how much of it is done at each second."""

    def log_of(done_at, seconds, estimate, quiet=False):
        clock = SimpleNamespace(monotonic=lambda: now)
        monkeypatch.setattr(progress, "time", clock)
        now, shown = 0, Progress(quiet)
        expected = TimeEstimate(estimate, shown)
        with shown.step("Population", 1) as step:
            for now in range(1, seconds + 1):
                step.update(0, done_at(now))
                expected.compare(step)
        return capsys.readouterr().err.splitlines()

    return log_of


def hour_after_compiling(now):
    """It compiles for 20 seconds, and then reports every ten."""
    return max(0, now - 20) // 10 * 10 / 3600


def test_one_long_task_shows_its_progress_and_the_time_left(log_of):
    lines = log_of(hour_after_compiling, 1820, estimate=3600)
    assert all(line.startswith("Population: 0 of 1 (") for line in lines)
    assert 150 < len(lines) <= 180
    assert lines[-1].endswith("of the work), about 30 min left")


@pytest.mark.parametrize("quiet", [False, True])
def test_a_wrong_estimate_is_corrected_once_and_early(log_of, quiet):
    lines = log_of(hour_after_compiling, 3600, estimate=10, quiet=quiet)
    assert [line for line in lines if not line.startswith("Population")] == [
        "The estimate of 10 s was too low: the job has run for 60 s, and at this pace its present "
        "step needs about 59 min more. It can be stopped and resumed."
    ]


def test_slow_compiling_is_not_taken_for_the_pace(log_of):
    lines = log_of(lambda now: max(0, now - 50) / 150, 199, estimate=200)
    assert lines
    assert not [line for line in lines if "estimate" in line]


def test_a_task_that_reports_nothing_is_still_shown_to_run(log_of):
    assert log_of(lambda _: 0, 130, estimate=10) == [
        "Population: 0 of 1 after 61 s",
        "The estimate of 10 s was too low: the job has run for 81 s. It can be stopped and "
        "resumed.",
        "Population: 0 of 1 after 2 min",
    ]


@pytest.mark.long
def test_a_job_is_compared_with_its_dry_run(monkeypatch, capsys):
    expected = sweep.run(CYCLING, "out.h5", dry_run=True).seconds
    monkeypatch.setattr("sweep.resuming._SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(progress, "_ESTIMATE_FACTOR", 0)
    monkeypatch.setattr(progress, "_ESTIMATE_SLACK_SECONDS", 0)
    sweep.run(CYCLING, "out.h5")
    log = capsys.readouterr().err
    assert f"The estimate of {progress.duration(expected)} was too low" in log
    assert "% of the work), about" in log


def test_a_dry_run_says_that_cycles_take_longer():
    long = sweep.run(CYCLING, "out.h5", set={"population.time": 1e6}, dry_run=True)
    assert "far longer if the population keeps cycling" in str(long)
    assert "far longer" not in str(sweep.run(CYCLING, "out.h5", dry_run=True))
