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

    def track(self, items: Iterable[_Item], total: int, step: str) -> Iterator[_Item]:
        """Pass `items` through, showing how many are done."""
        if self.quiet or total == 0:
            yield from items
        elif sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import track

            yield from track(items, step, total, console=Console(stderr=True), transient=True)
        else:
            last = time.monotonic()
            for done, item in enumerate(items, 1):
                yield item
                if done == total or time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                    self.say(f"{step}: {done:,} of {total:,}")
                    last = time.monotonic()
