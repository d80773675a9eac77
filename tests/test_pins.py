"""The comparison with an earlier release notices what it should, and nothing else."""

import math

import pytest

from tests.pins import arguments, assert_kept

RECORD = {"label": "b > 2", "count": 1, "shares": [0.25, math.nan], "inner": {"ok": True}}


@pytest.mark.parametrize(
    "change",
    [
        {"label": "b >= 2"},
        {"count": 2},
        {"count": True},
        {"shares": [0.250001, math.nan]},
        {"shares": [0.25, 0.0]},
        {"shares": [0.25]},
        {"inner": {}},
        {"inner": ["ok"]},
    ],
    ids=str,
)
def test_a_changed_value_or_a_dropped_key_is_noticed(change):
    with pytest.raises(AssertionError, match=next(iter(change))):
        assert_kept(RECORD, RECORD | change)


def test_new_keys_and_other_last_bits_are_allowed():
    changes = {"new": 1, "inner": {"ok": True, "new": 2}, "shares": [0.25 + 1e-15, math.nan]}
    assert_kept(RECORD, RECORD | changes)


def test_a_wider_tolerance_holds_only_where_it_is_given():
    def tolerance(place):
        return {"abs": 0.1 if "rough" in place else 0}

    was = {"rough": [1.0], "fine": [1.0]}
    assert_kept(was, was | {"rough": [1.05]}, tolerance)
    with pytest.raises(AssertionError, match="fine"):
        assert_kept(was, was | {"fine": [1.05]}, tolerance)


def original(matrix, size=100): ...


@pytest.mark.parametrize(
    "changed",
    [
        pytest.param(lambda matrix, count=100: None, id="renamed"),
        pytest.param(lambda matrix, size=50: None, id="another default"),
        pytest.param(lambda matrix, size: None, id="no default"),
        pytest.param(lambda matrix, seed=0, size=100: None, id="moved"),
        pytest.param(lambda matrix, *, size=100: None, id="by keyword only"),
    ],
)
def test_a_changed_argument_is_noticed(changed):
    with pytest.raises(AssertionError, match="size"):
        assert_kept(arguments(original), arguments(changed))


def test_a_new_optional_argument_is_allowed():
    assert_kept(arguments(original), arguments(lambda matrix=(), size=100, seed=0: None))
