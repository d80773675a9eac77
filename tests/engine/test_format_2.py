"""Files of format 2 open, whole. The samples were written by release 2.0, and hold their jobs."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray

import sweep
from tests.helpers import datasets

pytestmark = pytest.mark.long

DATA = Path(__file__).parents[1] / "data"
SAMPLES = sorted(DATA.glob("format-2-*.h5"))


def test_the_samples_have_every_dataset_of_the_manual():
    stored = {name for sample in SAMPLES for name in datasets(sample)}
    pages = (DATA.parents[1] / "docs" / name for name in ("format.md", "population.md"))
    tables = [each for page in pages for each in page.read_text("utf-8").split("\n\n")]
    rows = [row for each in tables if each.startswith("| Dataset |") for row in each.splitlines()]
    documented = {name for row in rows for name in row.split("|")[1].split("`")[1::2]}
    extra = {"layer", "mix", "action_formula", "fixation", "mean_strategy_error", "member_name"}
    assert len(documented) > 25
    assert (documented - {"d", "q"}) | extra <= stored


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_sample_opens_and_holds_what_its_job_gives(sample, cli):
    old, new = sweep.load(sample), sweep.run(sample, "new.h5", quiet=True)
    was, now = datasets(sample), datasets(new.path)
    for name in set(was) - {"chunk_digest"}:
        if np.asarray(was[name]).dtype.kind == "f":
            np.testing.assert_allclose(was[name], now[name], atol=1e-8, err_msg=name)
        else:
            np.testing.assert_array_equal(was[name], now[name], name)
    point = {name: values[-1] for name, values in old.grid().items()}
    assert old.at(**point).keys() == new.at(**point).keys()
    assert old.mean_action("C").shape == old.ess(old.strategies[0]).shape
    assert json.loads(cli("show", sample, "--format", "json")[1])
    assert cli("verify", sample, "--samples", "2")[0] == 0
    with xarray.open_dataset(sample) as data:
        assert set(data.load().dims) <= set(data.coords)
