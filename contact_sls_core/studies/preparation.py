"""Prepare for solving: check the name of a method, and compile the kernels.

The solver is imported only when one of these functions is called.
"""

from collections.abc import Callable

from ..exceptions import UnknownNameError
from ..runtime.disk_cache import COMPILING


def check_method(method: str) -> None:
    """Raise `UnknownNameError` if the method does not exist. This compiles nothing."""
    from ..planners.solve import METHODS

    if method not in METHODS:
        raise UnknownNameError("method", method, METHODS)


def fill_kernel_cache(notify: Callable[[str], None]) -> None:
    """Compile the kernels if they are not cached, so that the workers need not each do it."""
    from ..planners.compilation import is_compiled, warm_up

    if not is_compiled():
        notify(COMPILING)
        warm_up()
