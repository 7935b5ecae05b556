"""Keep old import paths working after a module or a package has moved.

Importing an old name gives the very same module object as importing the new name. Nothing is
imported until someone asks for it.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from types import ModuleType

_WITHIN_CORE = {
    "arrays": "base.arrays",
    "atomic": "base.atomic",
    "cholesky": "linalg.cholesky",
    "cli.plots": "plots",
    "cli.progress": "console.progress",
    "cli.report": "console.report",
    "cli.study": "studies",
    "cli.values": "console.values",
    "context": "runtime.context",
    "disk_cache": "runtime.disk_cache",
    "interpreter": "runtime.interpreter",
    "kernels": "runtime.kernels",
    "lu": "linalg.lu",
    "moved": "compat.paths",
    "optimize.options": "compat.options",
    "option_fields": "base.option_fields",
    "planners.approach": "planners.kinematics.approach",
    "planners.avoidance": "planners.trajopt.avoidance",
    "planners.baselines": "planners.reference.baselines",
    "planners.carrying": "planners.trajopt.carrying",
    "planners.continuation": "planners.trajopt.continuation",
    "planners.free_motion": "planners.kinematics.free_motion",
    "planners.homing": "planners.kinematics.homing",
    "planners.paper": "planners.reference.paper",
    "planners.pessimism": "planners.trajopt.conservative",
    "planners.postures": "planners.kinematics.postures",
    "planners.reach": "planners.kinematics.reach",
    "planners.receding": "planners.reference.receding",
    "planners.refinement_options": "compat.options",
    "planners.regrasps.options": "compat.options",
    "planners.regrasps.routes": "planners.skills.regrasp.routes",
    "planners.search_options": "compat.options",
    "planners.sequences.assembly": "planners.skills.push.assembly",
    "planners.sequences.beam": "planners.skills.push.beam",
    "planners.sequences.following": "planners.skills.push.following",
    "planners.sequences.options": "compat.options",
    "planners.sequences.pushes": "planners.skills.push.pushes",
    "planners.sequences.workspace": "planners.skills.push.workspace",
    "planners.starts": "planners.trajopt.starts",
    "planners.tips": "planners.kinematics.tips",
    "planners.warm_start": "planners.trajopt.warm_start",
    "policy.atomic": "base.atomic",
    "problem.clearance": "terms.clearance",
    "problem.commands": "terms.commands",
    "problem.constraint": "terms.constraint",
    "problem.cost": "terms.cost",
    "problem.goal": "terms.goal",
    "problem.limits": "terms.limits",
    "problem.robustness": "terms.robustness",
    "problem.side_contact": "terms.side_contact",
    "problem.term": "terms.term",
    "problem.tipping": "terms.tipping",
    "products": "linalg.products",
    "synthesis.compilation": "planners.compilation",
    "synthesis.control": "runtime.context",
    "synthesis.receding": "planners.reference.receding",
    "synthesis.result": "certify.result",
    "synthesis.simulation": "certify.simulation",
    "synthesis.solve": "planners.solve",
    "synthesis.verification": "certify.verification",
}

MOVED = {f"contact_sls_core.{a}": f"contact_sls_core.{b}" for a, b in _WITHIN_CORE.items()}
"""This table maps each old name to its new one.

The row of a package also covers its submodules, except those that have a row of their own. If the
parent package of an old name no longer exists, an empty package takes its place.
"""


def install() -> None:
    """Make the old names in `MOVED` importable. A second call changes nothing."""
    # The finder must come first. Otherwise Python would find an old submodule's file in the new
    # package's folder, and load a second copy of it.
    if not any(isinstance(finder, _MovedFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _MovedFinder())


def _new_name(name: str) -> str | None:
    """Return the name that a module has now, or None if no row of `MOVED` covers it."""
    rows = [old for old in MOVED if f"{name}.".startswith(f"{old}.")]
    if not rows:
        return None
    old = max(rows, key=len)
    return MOVED[old] + name.removeprefix(old)


class _MovedFinder:
    """This import hook finds the old names, and the parent packages that they have lost."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Return how to load ``name``, or None to leave it to Python's other finders."""
        new = _new_name(name)
        if new and (found := find_spec(new)):
            is_package = found.submodule_search_locations is not None
            return ModuleSpec(name, _AliasLoader(new), origin=found.origin, is_package=is_package)
        is_parent = path is not None and any(old.startswith(f"{name}.") for old in MOVED)
        if is_parent and PathFinder.find_spec(name, path) is None:
            return ModuleSpec(name, None, is_package=True)
        return None


class _AliasLoader(Loader):
    """This loader registers an existing module under a second name."""

    def __init__(self, new_name: str) -> None:
        self._new_name = new_name

    def create_module(self, spec: ModuleSpec) -> None:
        """Import the real module first, so that a circular import never meets the placeholder."""
        import_module(self._new_name)

    def exec_module(self, module: ModuleType) -> None:
        """Replace the placeholder that Python made for the old name with the real module."""
        sys.modules[module.__name__] = sys.modules[self._new_name]
