"""Every error that the library raises on purpose, and its warning."""

from collections.abc import Iterable

from .base.spelling import suggestion


class ContactSlsError(Exception):
    """The base class of all errors of this library."""


class InputError(ContactSlsError, ValueError):
    """An argument or file is wrong; the message names the cause."""


class UnknownNameError(InputError):
    """A name is not among the valid ones.

    Attributes:
        what: The kind of thing that was named, such as ``"method"``.
        name: The name that was given.
        valid: The names that exist.
    """

    def __init__(self, what: str, name: str, valid: Iterable[str]) -> None:
        self.what, self.name, self.valid = what, name, tuple(valid)
        super().__init__(what, name, self.valid)

    def __str__(self) -> str:
        hint = suggestion(str(self.name), self.valid)
        return f"unknown {self.what} {self.name!r}.{hint} Valid names: {', '.join(self.valid)}"


class ScenarioError(InputError):
    """A scenario or one of its robot files is wrong.

    Attributes:
        cause: A description of what is wrong.
        file: The file at fault, if there is one.
        line: The line in that file, counted from 1, if it is known.
    """

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        self.cause, self.file, self.line = cause, file, line
        super().__init__(cause, file, line)

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}: {self.cause}" if place else self.cause


class PlanFileError(InputError):
    """A plan file is missing, truncated, altered or newer than this release."""


class SolveError(ContactSlsError):
    """A numerical solve failed and left nothing usable."""


class SkillError(SolveError):
    """A skill has no leg from some start. If no plan is found, the reason quotes its message."""


class Cancelled(ContactSlsError):
    """A solve was cancelled before it had any plan to return."""


class InputWarning(UserWarning):
    """A file was read, but a part of it was left out or changed; the message says which."""
