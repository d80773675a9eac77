"""Messages and progress on standard error: bars on a terminal, occasional lines in a log."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from sweep.options import as_typed

LONG_SECONDS = 600
"""A user is told of a job that takes longer than this, even with --quiet."""

_SECONDS_BETWEEN_LINES = 10
_SECONDS_BETWEEN_EQUAL_LINES = 60
_SECONDS_TO_JUDGE_PACE = 10

# An estimate is wrong once the job needs this many times as long, and this much more.
_ESTIMATE_FACTOR = 2
_ESTIMATE_SLACK_SECONDS = 60

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Progress:
    """Tells the user how the work is going. If `quiet`, it prints only warnings."""

    quiet: bool = False

    def say(self, message: str) -> None:
        if not self.quiet:
            self.warn(message)

    def warn(self, message: str) -> None:
        """Print what a user must know even with --quiet."""
        print(as_typed(message), file=sys.stderr, flush=True)

    @contextmanager
    def step(self, title: str, total: int, begun: float = 0) -> Iterator["Step"]:
        """Show a step of `total` items, of which parts that add up to `begun` are done already."""
        if self.quiet or total == 0 or not sys.stderr.isatty():
            yield Step(title, total, begun, self.say, None)
            return
        # Rich is slow to import, and a batch job has no use for it.
        from rich import console, progress

        columns = *progress.Progress.get_default_columns(), progress.TimeElapsedColumn()
        with progress.Progress(
            *columns,
            console=console.Console(stderr=True),
            transient=True,
            speed_estimate_period=300,  # A long task reports only now and then.
        ) as bars:
            bar = bars.add_task(title, total=total)
            yield Step(title, total, begun, None, lambda done: bars.update(bar, completed=done))

    def track(self, items: Iterable[_Item], total: int, title: str) -> Iterator[_Item]:
        """Pass `items` through, showing how many are done and how long the rest may take."""
        with self.step(title, total) as step:
            for finished, item in enumerate(items, 1):
                yield item
                step.update(finished)


class Step:
    """The progress of one step of a job, shown as lines or as a bar."""

    def __init__(
        self,
        title: str,
        total: int,
        begun: float,
        print_line: Callable[[str], None] | None,
        move_bar: Callable[[float], None] | None,
    ) -> None:
        self._title = title
        self._total = total
        self._print_line = print_line
        self._move_bar = move_bar
        self._start = time.monotonic()
        self._last_line = self._start, begun
        # The times at which more was done, with how much. Only the later half of them is kept.
        self._history = deque([self._last_line])

    def update(self, finished: int, begun: float = 0) -> None:
        """Note how many items are finished, and what the done parts of others add up to.

        Call it also while nothing changes, so that a log shows that the job is alive.
        """
        now, history = time.monotonic(), self._history
        if finished + begun > history[-1][1]:
            history.append((now, finished + begun))
        while len(history) > 2 and history[1][0] <= (self._start + now) / 2:
            history.popleft()
        done = history[-1][1]
        if self._move_bar:
            self._move_bar(done)
        last_time, last_done = self._last_line
        pause = _SECONDS_BETWEEN_LINES if done > last_done else _SECONDS_BETWEEN_EQUAL_LINES
        if self._print_line and (finished == self._total or now - last_time > pause):
            self._print_line(self._line(finished, done))
            self._last_line = now, done

    @property
    def seconds_left(self) -> float | None:
        """The time for the rest, at the pace of about the later half of the time so far."""
        (first_time, first_done), (_, done) = self._history[0], self._history[-1]
        if done == first_done:
            return None
        return (time.monotonic() - first_time) * (self._total - done) / (done - first_done)

    @property
    def pace_is_known(self) -> bool:
        """Whether `seconds_left` rests on a fair stretch of work, without the time of compiling."""
        (first_time, _), (last_time, _) = self._history[0], self._history[-1]
        return first_time > self._start and last_time - first_time >= _SECONDS_TO_JUDGE_PACE

    def _line(self, finished: int, done: float) -> str:
        line = f"{self._title}: {finished:,} of {self._total:,}"
        if finished == self._total:
            return line
        if done > finished:
            line += f" ({done / self._total:.1%} of the work)"
        if (left := self.seconds_left) is None:
            return f"{line} after {duration(time.monotonic() - self._start)}"
        return f"{line}, about {duration(left)} left"


class TimeEstimate:
    """The time that a job was expected to take, which is corrected aloud if it proves too short."""

    def __init__(self, seconds: float, progress: Progress) -> None:
        self._seconds = seconds
        self._progress = progress
        self._start = time.monotonic()

    def compare(self, step: Step) -> None:
        """Correct the estimate if the time so far and the rest of this step are far more."""
        elapsed = time.monotonic() - self._start
        left = step.seconds_left if step.pace_is_known else None
        needed = elapsed + (left or 0)
        if needed <= _ESTIMATE_FACTOR * self._seconds + _ESTIMATE_SLACK_SECONDS:
            return
        finding = f"the job has run for {duration(elapsed)}"
        if left:
            finding += f", and at this pace its present step needs about {duration(left)} more"
        tell = self._progress.warn if needed > LONG_SECONDS else self._progress.say
        tell(
            f"The estimate of {duration(self._seconds)} was too low: {finding}. It can be stopped "
            "and resumed."
        )
        self._seconds = needed


def duration(seconds: float) -> str:
    """Return a rough length of time, such as "40 s" or "3 h"."""
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
