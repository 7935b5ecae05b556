"""An earlier trajectory of the physical model, bent to begin where the object is now."""

import numpy as np

from ...problem.resampling import resampled
from ...problem.trajectory import Trajectory
from ...scene.extents import object_radius
from ...scene.scenario import Scenario
from ...scene.settings import typical_lever
from ..kinematics.following import following

_APPROACH = 0.12  # of the horizon is for reaching the object again, while it stays at rest


def bent_to_start(scenario: Scenario, path: Trajectory) -> Trajectory:
    """Return the rest of ``path`` from its state nearest to the start, on the scenario's horizon.

    The object's error at the start fades along the way, and links that touch it move with it. Under
    dry friction, a guess whose links miss the object has no gradient that leads them back.
    """
    space, scene, m = scenario.space, scenario.scene, scenario.space.n_joints
    errors = space.difference(scenario.x0, path.states[:-1])
    levers = space.tangent(typical_lever(scene), 1.0, object_radius(scene))
    first = int(np.linalg.norm(errors * levers, axis=1)[:-1].argmin())
    leading = np.vstack([path.commands[0], path.commands])[first:]  # to each state
    fading = np.linspace(1.0, 0.0, len(leading))[:, None]
    shifts = fading * errors[first]
    for shift, x in zip(shifts, path.states[first:], strict=True):
        shift[:m] = following(scenario, x, shift[m:])
    states, leading = space.retract(path.states[first:], shifts), leading + shifts[:, :m]
    parts = np.linspace(0.0, 1.0, int(_APPROACH * len(states)) + 3)[:-1, None] ** 2
    reaching = space.retract(
        np.tile(scenario.x0, (len(parts), 1)), parts * space.difference(states[0], scenario.x0)
    )
    commands = np.vstack([scenario.u0 + parts * (leading[0] - scenario.u0), leading])[1:]
    commands = np.clip(commands, scene.joint_values("lower"), scene.joint_values("upper"))
    return resampled(scenario, Trajectory(np.vstack([reaching, states]), commands))
