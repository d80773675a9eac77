"""Reading the table [population]."""

import pytest

import sweep
from sweep.analyses import job_of
from tests.population.jobs import FIXED, MAP

RANGE = {"min": 2, "max": 4, "points": 4}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"population.size": None}, "population.size: is missing"),
        ({"population.size": 1}, "from 2 to 1,000,000"),
        ({"population.size": "large"}, 'or "infinite"'),
        ({"population.size": [10, 20]}, r"put it under \[grid\]"),
        ({"population.selection": -1}, "selection: found -1"),
        ({"population.beta": 1}, "population: .*beta"),
        ({"grid.size": 50}, r"is given under \[grid\] too"),
        ({"grid.size": RANGE, "population.size": None}, "List its values"),
        ({"grid.size": [10, 10.5], "population.size": None}, "whole number"),
        ({"grid.size": "infinite", "population.size": None}, "Give it as population.size"),
        ({"grid.selection": 1, "population": None}, r"only \[population\] uses it"),
        ({"population.mutants": "uniform"}, "Add steps"),
        ({"population.seed": 1}, "Add steps"),
        ({"population.time": 10}, 'only applies with size = "infinite"'),
        ({"population.steps": 5}, "from 100"),
        ({"population.size": "infinite", "population.steps": 1000}, "steps: does not apply"),
        ({"population.size": "infinite", "grid.selection": RANGE}, "has no selection"),
        ({"population.size": "infinite", "population.time": 0}, "positive time"),
        ({"population.size": "infinite", "strategies": "memory-two"}, "limit is 8,192"),
        ({"strategies": "memory-two"}, "limit is 8,192. Simulate .* steps"),
        ({"grid.b": RANGE, "population.invasion": {"b": 9}}, "not inside the grid"),
        ({"grid.b": RANGE, "population.invasion": {}}, "invasion.b: is missing"),
        ({"grid.b": RANGE | {"points": 4096}, "grid.c": RANGE | {"points": 4096}}, "Use fewer"),
        (
            {
                "population.steps": 1000,
                "population.mutants": "uniform",
                "strategies": ["TFT", "ALLD"],
            },
            "not from a list",
        ),
        (
            {"population.steps": 1000, "population.mutants": "arcsine", "population.invasion": {}},
            "have no invasion diagram",
        ),
    ],
)
def test_what_cannot_work_is_refused(changes, complaint):
    with pytest.raises(sweep.InputError, match=complaint):
        sweep.run(FIXED, "out.h5", set=changes, dry_run=True)


def test_a_parameter_may_not_take_the_name_of_a_dataset():
    game = {"actions": ["A", "B"], "parameters": {"leader": {}}, "payoffs": [["leader", 0], [0, 1]]}
    with pytest.raises(sweep.InputError, match="Rename the parameter"):
        sweep.run(FIXED | {"game": game, "grid": {"leader": 2}}, "out.h5", dry_run=True)


@pytest.mark.parametrize(
    "config",
    [
        FIXED,
        MAP,
        FIXED | {"population": {"size": "Infinite", "mutation": "1/3"}},
        FIXED | {"population": {"size": 20, "steps": 1e6, "mutants": "arcsine", "seed": 4}},
    ],
)
def test_a_job_reads_its_own_text(config):
    job = job_of(config, "config")
    assert job_of(job.text, "text").settings == job.settings


def test_a_fixed_size_may_be_given_in_the_grid():
    moved = job_of(FIXED, "config", overrides={"grid.size": 100, "population.size": None})
    assert moved == job_of(FIXED, "config")
