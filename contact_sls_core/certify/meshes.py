"""The check that the certificate allows for the error of every mesh that touches."""

import numpy as np

from ..base.arrays import Array
from ..contact.step import SURFACE
from ..contact.system import distances_of
from ..models import model_of
from ..policy.certificate import MESHES, Check
from ..scene.mesh_errors import covering
from ..scene.scenario import Scenario
from .sampling import parameter_ranges


def mesh_check(scenario: Scenario, states: Array) -> Check | None:
    """Check the pairs that may touch at any of ``states``. Exact shapes need no check."""
    scene, states = scenario.scene, states[np.isfinite(states).all(axis=1)]
    errors = {pair: sum(scene.shapes[i].mesh_error for i in pair) for pair in scene.contacts}
    if not model_of(scenario).has_shape_error or not any(errors.values()):
        return None
    allowed = float(parameter_ranges(scenario)[1, SURFACE])
    within = np.maximum(allowed, scenario.uncertainty.surface + np.array(list(errors.values())))
    touch = distances_of(scene, scene.contacts).at(states).min(axis=0) < within
    touching = [pair for pair, near in zip(scene.contacts, touch, strict=True) if near]
    if not touching:
        return Check.not_applicable(MESHES, "nothing touches the object")
    worst = max(touching, key=errors.__getitem__)
    found = f"are up to {1e3 * errors[worst]:.1f} mm off their meshes"
    found += f", and the rollouts allow for {1e3 * allowed:.1f} mm"
    if errors[worst] <= allowed + 1e-9:
        return Check(MESHES, True, f"the shapes that touch {found}")
    names = " and ".join(scene.shapes[index].name for index in worst)
    advice = _advice(scenario, errors[worst] - allowed)
    return Check(MESHES, False, f"{names} may touch, but they {found}; {advice}")


def why_meshes_fail(scenario: Scenario) -> str:
    """Return why every plan that does the task fails `mesh_check`, or nothing if one may pass."""
    scene = scenario.scene
    if (at_start := mesh_check(scenario, scenario.x0[None])) is None:
        return ""
    if not at_start.passed:
        return at_start.detail
    errors = {pair: sum(scene.shapes[i].mesh_error for i in pair) for pair in scene.link_contacts}
    allowed = float(parameter_ranges(scenario)[1, SURFACE])
    if min(errors.values(), default=0.0) <= allowed + 1e-9 or scenario.goal_ratio(scenario.x0) <= 1:
        return ""
    worst = max(errors, key=errors.__getitem__)
    return (
        f"every link that may touch the object is too far off its mesh: "
        f"{scene.shapes[worst[0]].owner} by {1e3 * errors[worst]:.1f} mm, and the rollouts allow "
        f"for {1e3 * allowed:.1f} mm; {_advice(scenario, errors[worst] - allowed)}"
    )


def _advice(scenario: Scenario, lack: float) -> str:
    return (
        "give the mesh more parts, replace it with shapes, mount a stick, or raise "
        f"uncertainty.surface to {covering(scenario.uncertainty.surface + lack)}"
    )
