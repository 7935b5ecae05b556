"""Parse a command line without ending the process."""

import argparse
from typing import NoReturn

from ..exceptions import InputError


class Parser(argparse.ArgumentParser):
    """A parser that reports a wrong command line like any other bad input."""

    def error(self, message: str) -> NoReturn:
        """Raise `InputError` with ``message``, and point to the help."""
        raise InputError(f"{message}; see '{self.prog} --help'")
