"""The `sweep` command. Each subcommand imports what it needs, so that none pays for another."""

import argparse
import gc
import io
import json
import os
import re
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from sweep._version import __version__
from sweep.errors import InputError, SweepError
from sweep.inputs import warnings
from sweep.options import on_the_command_line


def _init(name: str | None, force: bool) -> int:
    from sweep.commands import init

    if name is None:
        print(init.listing())
    else:
        path = init.write_template(name, force)
        print(f"Wrote {path}. Next: sweep run {path} --plot", file=sys.stderr)
    return 0


def _run(**options: Any) -> int:
    from sweep.commands.run import run

    outcome = run(**options)
    print(outcome if options["dry_run"] else getattr(outcome, "path", ""))
    return 0


def _show(**options: Any) -> int:
    from sweep.commands.show import show

    print(show(**options))
    return 0


def _plot(**options: Any) -> int:
    from sweep.commands.plot import plot

    print(*plot(**options), sep="\n")
    return 0


def _explain(format: str, device: str, **options: Any) -> int:
    from sweep.commands.explain import answer_query, explanation, read_query

    query = read_query(**options)
    report = answer_query(query, device)
    print(json.dumps(report, indent=2) if format == "json" else explanation(query, report))
    return 0


def _verify(**options: Any) -> int:
    from sweep.commands.verify import verification_text, verify

    report = verify(**options)
    print(verification_text(report))
    return 0 if report["ok"] else 1


class _Once(argparse.Action):
    """Refuse a repeat of an option that other commands let repeat, and drop no value silently."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        if getattr(namespace, self.dest) is not None:
            raise argparse.ArgumentError(self, "give it once, and run the command for each value")
        setattr(namespace, self.dest, values)


def _refuse_epsilon(typed: str) -> NoReturn:
    raise argparse.ArgumentTypeError(f"a job's error rate is a config key: --set epsilon={typed}")


def _options() -> dict[str, dict[str, Any]]:
    """Return the options that several subcommands share."""
    return {
        "config": {"metavar": "CONFIG", "help": "a TOML config, or a result whose job to use"},
        "result": {"metavar": "RESULT", "help": "an HDF5 file written by `sweep run`"},
        "--set": {
            "action": "append",
            "default": [],
            "metavar": "KEY=VALUE",
            "help": "change a key, as in grid.d.points=64, or remove one with KEY=null; repeatable",
        },
        "--device": {
            "default": "auto",
            "metavar": "auto|cpu|gpu",
            "help": "where kernels run (default: a GPU if JAX has one)",
        },
        "--epsilon": {
            "action": "append",
            "help": "only this error rate; repeatable (default: all)",
        },
        "--strategy": {
            "action": "append",
            "help": "only this strategy, by name or by its actions; repeatable",
        },
        "--force": {"action": "store_true", "help": "replace an existing file"},
        "--quiet": {"action": "store_true", "help": "print no progress"},
    }


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sweep",
        description="Exact maps of what is stable, and what evolves, in noisy repeated games.",
        epilog="Start with: sweep init paper && sweep run paper.toml --plot",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"sweep {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(action: Any, summary: str, shared: str, formats: str = "") -> Any:
        """Add a subcommand with some shared options, and return its `add_argument`."""
        added = commands.add_parser(
            action.__name__[1:], help=summary, description=summary, allow_abbrev=False
        )
        added.set_defaults(action=action)
        for name in shared.split():
            added.add_argument(name, **_options()[name])
        if choices := formats.split():
            added.add_argument("--format", type=str.lower, choices=choices, default=choices[0])
        return added.add_argument

    option = command(_init, "write a bundled config here, or list them", "--force")
    option("name", nargs="?", metavar="NAME", help="the config to write as NAME.toml")

    option = command(_run, "compute a job's maps", "config --set --device --force --quiet")
    option("-o", "--output", metavar="FILE", help="default: results/<config name>.h5")
    option("--plot", action="store_true", help="draw the figures too")
    option("--scheduler", metavar="ADDRESS", help="send the work to this Dask scheduler")
    option("--dry-run", action="store_true", help="check the config and say how large the job is")
    option("--epsilon", type=_refuse_epsilon, default=argparse.SUPPRESS, help=argparse.SUPPRESS)

    summary = "list what is stable, with exact regions and payoffs, and what evolves"
    command(_show, summary, "result --epsilon --strategy", "text json csv latex")

    option = command(
        _plot,
        "draw a result's figures, or a page to explore it in",
        "result --epsilon --strategy --quiet",
        "png pdf svg html",
    )
    option("-o", "--output", metavar="FOLDER", help="default: beside the result")
    option("--figure", action="append", metavar="NAME", help="only this figure; repeatable")
    option("--width", metavar="LENGTH", help="the exact width, such as 86mm or 7in")
    option("--dpi", metavar="N", help="dots per inch of PNG files and heat maps (default: 300)")
    option("--no-title", dest="title", action="store_false", help="leave the title to a caption")

    summary = "give the exact verdict at one point"
    option = command(_explain, summary, "config --set --device", "text json")
    option(
        "--at",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="once for each swept parameter",
    )
    option("--strategy", action=_Once, help="say why this strategy is stable, or who invades it")
    option("--epsilon", action=_Once, help="the error rate (default: the config's first)")

    summary = "check every dataset of a result against fresh computations"
    option = command(_verify, summary, "result --epsilon --device --quiet")
    option(
        "--samples",
        default=16,
        metavar="N",
        help="random points for each error rate, besides one in each phase (default: 16)",
    )
    option("--seed", default=0, metavar="N", help="chooses the points (default: 0)")
    return parser


def _exit_at_once(status: int) -> NoReturn:
    """Exit with no clean-up: files are closed by now, and JAX is slow to tear down."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, RuntimeError):
            stream.flush()
    os._exit(status)


def _stop_on_signals(advice: str) -> None:
    # A run is safe to kill at any moment, and an exception raised here could be swallowed.
    def stop(number: int, frame: object) -> None:
        show_cursor = "\x1b[?25h" if sys.stderr.isatty() else ""
        os.write(2, f"{show_cursor}\nStopped by {signal.Signals(number).name}.{advice}\n".encode())
        # End by the signal itself, so that a shell's loop or a scheduler sees what happened.
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        _exit_at_once(128 + number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)


@on_the_command_line()
@warnings.shown()
def execute(arguments: Sequence[str]) -> int:
    """Carry out a command line and return its exit status."""
    options = vars(_parser().parse_args(arguments or ["--help"]))
    try:
        status = int(options.pop("action")(**options))
        sys.stdout.flush()  # so that a failure to print is reported
        return status
    except SweepError as error:
        print(f"sweep: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print(
            "sweep: out of memory. `sweep run --dry-run` estimates a job's needs.", file=sys.stderr
        )
    except BrokenPipeError:
        pass  # as in `sweep show RESULT | head`
    except OSError as error:
        print(f"sweep: {error}", file=sys.stderr)
    return 1


def main() -> None:
    resume = " Finished work is kept: repeat the same command to resume."
    _stop_on_signals(resume if sys.argv[1:2] == ["run"] else "")
    # JAX would otherwise claim most of a GPU's memory, which may be shared.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make some 600,000 objects and little garbage. Collecting among them would make a short
    # job a tenth slower, so the first collection waits longer than the others.
    gc.set_threshold(800_000)
    gc.callbacks.append(lambda phase, details: gc.set_threshold(50_000))
    if re.search(r"--device[= ]cpu\b", " ".join(sys.argv), re.IGNORECASE):
        os.environ["JAX_PLATFORMS"] = "cpu"  # so that JAX does not even look at a GPU
    _exit_at_once(execute(sys.argv[1:]))
