import os
from pathlib import Path

# These are set before JAX is imported, here or in any process that a test starts.
os.environ["JAX_NUMPY_DTYPE_PROMOTION"] = "strict"
os.environ["JAX_NUMPY_RANK_PROMOTION"] = "raise"
# Compiling kernels is most of the tests' time, and many tests use the same ones.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(Path(__file__).parents[1] / ".jax_cache"))
os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"

from tests import shapes

shapes.install()

import pytest
from hypothesis import settings

import sweep
from sweep.cli import execute
from tests.helpers import CONFIGS, DONATION, EVERYTHING

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Run a bundled config, by name, or a dict."""

    def run(config, **settings):
        config = CONFIGS / f"{config}.toml" if isinstance(config, str) else config
        output = tmp_path_factory.mktemp("result") / "result.h5"
        changes = {key.replace("__", "."): value for key, value in settings.items()}
        return sweep.run(config, output, set=changes, quiet=True)

    return run


@pytest.fixture(scope="session")
def paper(run):
    return run("paper")


@pytest.fixture(scope="session")
def everything(run):
    return run(EVERYTHING)


@pytest.fixture
def donation(tmp_path):
    path = tmp_path / "donation.toml"
    path.write_text(DONATION)
    return path


@pytest.fixture
def cli(capsys):
    """Run a command in this process: its status, standard output and standard error."""

    def cli(*arguments):
        capsys.readouterr()
        return execute(list(map(str, arguments))), *capsys.readouterr()

    return cli
