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
    quiet: bool = False

    def say(self, message: str) -> None:
        if not self.quiet:
            print(message, file=sys.stderr, flush=True)

    def warn(self, message: str) -> None:
        """For what a user must know even without progress."""
        print(message, file=sys.stderr, flush=True)

    def track(self, items: Iterable[_Item], total: int, step: str) -> Iterator[_Item]:
        """Pass `items` through, showing how many are done and how long the rest may take."""
        if self.quiet or total == 0:
            yield from items
        elif sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import track

            yield from track(items, step, total, console=Console(stderr=True), transient=True)
        else:
            start = last = time.monotonic()
            for done, item in enumerate(items, 1):
                yield item
                now = time.monotonic()
                if done == total or now - last > _SECONDS_BETWEEN_LINES:
                    left = f", about {duration((now - start) * (total / done - 1))} left"
                    self.say(f"{step}: {done:,} of {total:,}{left * (done < total)}")
                    last = now


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
