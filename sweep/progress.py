"""Messages and progress on standard error: bars on a terminal, occasional lines in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

_SECONDS_BETWEEN_LINES = 10

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Progress:
    """Tells the user how the work is going. If `quiet`, it prints only warnings."""

    quiet: bool = False

    def say(self, message: str) -> None:
        if not self.quiet:
            print(message, file=sys.stderr, flush=True)

    def warn(self, message: str) -> None:
        """Print what a user must know even with --quiet."""
        print(message, file=sys.stderr, flush=True)

    def track(self, items: Iterable[_Item], total: int, step: str) -> Iterator[_Item]:
        """Pass `items` through, showing how many are done and how long the rest may take."""
        if self.quiet or total == 0:
            yield from items
        elif sys.stderr.isatty():
            # Rich is slow to import, and a batch job has no use for it.
            from rich.console import Console
            from rich.progress import track

            yield from track(items, step, total, console=Console(stderr=True), transient=True)
        else:
            start = last = time.monotonic()
            for done, item in enumerate(items, 1):
                yield item
                now = time.monotonic()
                if done == total or now - last > _SECONDS_BETWEEN_LINES:
                    line = f"{step}: {done:,} of {total:,}"
                    if done < total:
                        line += f", about {duration((now - start) * (total / done - 1))} left"
                    self.say(line)
                    last = now


def duration(seconds: float) -> str:
    """Return a rough length of time, such as "40 s" or "3 h"."""
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
