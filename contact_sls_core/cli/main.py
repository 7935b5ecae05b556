"""Parse the command line, run one command, print its report and choose the exit code."""

import argparse
import contextlib
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from .. import __version__
from ..console.parser import Parser
from ..console.report import Report, note
from ..exceptions import ContactSlsError, InputError, InputWarning, UnknownNameError
from .commands import calibrate, init, plan, plot, scenarios, simulate, study, verify, view

COMMANDS = {
    "init": init,
    "plan": plan,
    "simulate": simulate,
    "verify": verify,
    "plot": plot,
    "view": view,
    "calibrate": calibrate,
    "study": study,
    "scenarios": scenarios,
}
SUCCESS, FAILURE, BAD_INPUT = 0, 1, 2


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Return the parsed arguments of a command line.

    Raises:
        InputError: The command, an option or a value is wrong.
    """
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        raise UnknownNameError("command", words[0], COMMANDS)
    parser = Parser(
        prog="contact-sls",
        description="Plan, check and study certified contact-rich manipulation.",
        epilog="Exit code: 0 success, 1 not certified, failed or interrupted, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_argument("--json", action="store_true", help="print the result as JSON")
        module.configure(command)
    # argparse takes "-90deg" and "-1e-3" for options, but no word that has a space.
    negative = re.compile(r"-(\.?\d|inf$|nan$)", re.IGNORECASE)
    return parser.parse_args([f" {word}" if negative.match(word) else word for word in words])


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``contact-sls`` with ``argv``, or the process's arguments, and return the exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    as_json = "--json" in words
    warned: list[str] = []
    try:
        args = parse(words)
        # What a library prints is not the result.
        with contextlib.redirect_stdout(sys.stderr), _noting_warnings(warned):
            report = COMMANDS[args.command].run(args)
        code = SUCCESS if report.succeeded else FAILURE
    except (ContactSlsError, KeyboardInterrupt, MemoryError) as error:
        message = "out of memory" if isinstance(error, MemoryError) else str(error) or "interrupted"
        note(f"error: {message}")
        report = Report({"error": message}, succeeded=False)
        code = BAD_INPUT if isinstance(error, InputError) else FAILURE
    if warned:
        report = replace(report, data=report.data | {"input_warnings": warned})
    try:
        report.print(as_json)
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return code


@contextlib.contextmanager
def _noting_warnings(warned: list[str]) -> Iterator[None]:
    """Print each `InputWarning` of the block once, as a plain line, and add it to ``warned``."""
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show_others(message, category, *place, **more)
        elif str(message) not in warned:
            warned.append(str(message))
            note(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield
