"""The examples in the README, in docs/ and in scripts/ run, and print what they say they print.

In a page, a `toml` or `csv` block that begins with a file name is saved under it, `sweep` commands
in `sh` blocks and all `python` blocks are run in order, and the lines of a `text` block must be in
the output of the block before it. A block after `<!-- not run -->` needs a cluster or minutes.
"""

import re
import shlex
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.helpers import CONFIGS, ROOT, python

BLOCK = re.compile(r"(<!-- not run -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
LOCAL_LINK = re.compile(r"\]\(([^)#:]*)(?:#([^)]*))?\)")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Return the language and the text of each block of a page that is to be run."""
    return [
        (language, body)
        for skip, language, body in BLOCK.findall(page.read_text("utf-8"))
        if not skip
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_a_pages_examples(page, cli, capsys):
    namespace, output = {}, ""
    for language, body in examples(page):
        if name := re.match(rf"# (\S+\.{language})\n", body):
            Path(name[1]).write_text(body, "utf-8")
        elif language == "python":
            capsys.readouterr()
            exec(body, namespace)
            output = capsys.readouterr().out
        elif language == "sh":
            output = ""
            for line in body.splitlines():
                if line.startswith("sweep "):
                    status, printed, message = cli(*shlex.split(line, comments=True)[1:])
                    assert status == 0, message
                    output += printed
        elif language == "text":
            assert set(body.splitlines()) - {"..."} <= set(output.splitlines()), output


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in LOCAL_LINK.findall(page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("tool", ["sweep", "h5py", "xarray"])
def test_the_analysis_scripts(everything, tool):
    finished = python(ROOT / "scripts" / f"read_with_{tool}.py", everything.path)
    lines = finished.stdout.splitlines()
    assert len(lines) == 2 * len(everything.strategies), finished.stderr
    assert f"0.01\tWSLS\t{everything.ess('WSLS', 0.01).mean():.4f}" in lines


def test_the_wheel_brings_its_configs_and_games(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall()
    script = (
        "import os, sweep.cli; assert sweep.cli.__file__.startswith(os.getcwd());"
        "sweep.cli.execute(['init', 'paper']); print(sweep.load_game('crowdsourcing').actions)"
    )
    assert python("-c", script).stdout == "('CA', 'CN', 'SA', 'SN')\n"
    assert Path("paper.toml").read_bytes() == (CONFIGS / "paper.toml").read_bytes()
