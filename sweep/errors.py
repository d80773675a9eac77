"""The exceptions that sweep raises on purpose."""

from sweep.options import as_typed


class SweepError(Exception):
    """A failure with a message meant for the user."""

    def __str__(self) -> str:
        return as_typed(super().__str__())


class InputError(SweepError):
    """A config, game, result file or argument is at fault. Commands exit with status 2."""


class RunError(SweepError):
    """The input was sound but the machine let the job down. Commands exit with status 1."""
