"""One quasistatic step, and rollouts under an affine policy."""

import math
from typing import NamedTuple

from ..arrays import Array
from ..kernels import inner, kernel
from .collision import Contacts, Geometry, find_contacts, place
from .conic import Program, solve_program
from .kinematics import difference, retract, to_world, velocity
from .vectors import dot, read

PARAMETERS = ("friction", "mass", "inertia", "stiffness", "surface")
"""The ways to vary the model: four factors, and an offset of the object's surface in m."""

FRICTION, MASS, INERTIA, STIFFNESS, SURFACE = range(5)


class Engine(NamedTuple):
    """A scene and all the scratch space to step it. Each thread needs its own."""

    geometry: Geometry
    contacts: Contacts
    program: Program
    P: Array  # (n, n): stiffnesses, and the object's inertia over dt^2
    load: Array  # (n,): gravity on the object


class Tracking(NamedTuple):
    """The arrays of a `Policy`, and a gain on the previous command's deviation."""

    states: Array
    commands: Array
    gains: Array
    lower: Array
    upper: Array
    carry: Array  # (horizon or 0, m, m)


class Samples(NamedTuple):
    """The parameters and disturbances that differ from one rollout to the next."""

    parameters: Array  # (rollouts, PARAMETERS)
    delay: Array  # (rollouts,): age of the measured pose, in steps
    noise: Array  # (rollouts or 0, horizon, n)
    drift: Array  # (rollouts or 0, horizon, n)


@inner
def _fill_objective(engine: Engine, x: Array, u: Array, parameters: Array) -> None:
    program, tree, frames = engine.program, engine.geometry.tree, engine.geometry.frames
    for i in range(len(program.b)):
        factor = parameters[STIFFNESS] if i < len(u) else parameters[MASS]
        if i >= len(u) and tree.coordinates[i].revolute:
            factor *= parameters[INERTIA]
        for j in range(len(program.b)):
            program.P[i, j] = factor * engine.P[i, j]
        program.b[i] = program.P[i, i] * (u[i] - x[i]) if i < len(u) else factor * engine.load[i]
    for body in range(len(u)):
        weight = read(tree.coordinates[body].weight)
        if dot(weight, weight) > 0.0:
            center = to_world(frames.poses, body, read(tree.coordinates[body].center))
            for i in range(len(u)):
                if tree.moves[body, i]:
                    program.b[i] += dot(weight, velocity(frames, i, center))


@kernel
def advance(
    engine: Engine,
    x: Array,
    u: Array,
    kappa: float,
    geometry_kappa: float,
    parameters: Array,
    out: Array,
) -> int:
    """Write the next state to ``out``. Return the number of contact points, or -1 on failure."""
    program = engine.program
    place(engine.geometry, x)
    count = find_contacts(
        engine.geometry, engine.contacts, program, parameters[FRICTION], geometry_kappa
    )
    for i in range(count):
        program.cones[i].gap -= parameters[SURFACE]
    _fill_objective(engine, x, u, parameters)
    solved = solve_program(program, count, kappa)
    retract(engine.geometry.tree, x, program.d, out)
    for value in out:
        solved = solved and math.isfinite(value)
    return count if solved else -1


@inner
def _command(tracking: Tracking, k: int, errors: Array, commands: Array) -> None:
    for i in range(commands.shape[1]):
        u = tracking.commands[k, i]
        for lag in range(min(k + 1, tracking.gains.shape[1])):
            for j in range(errors.shape[1]):
                u += tracking.gains[k, lag, i, j] * errors[k - lag, j]
        if k > 0 and len(tracking.carry):
            for j in range(commands.shape[1]):
                u += tracking.carry[k, i, j] * (commands[k - 1, j] - tracking.commands[k - 1, j])
        commands[k, i] = min(max(u, tracking.lower[i]), tracking.upper[i])


@kernel
def roll_out(
    engine: Engine,
    tracking: Tracking,
    samples: Samples,
    kappa: float,
    geometry_kappa: float,
    states: Array,
    commands: Array,
    errors: Array,
    measured: Array,
) -> None:
    """Run each sample ``r`` from ``states[r, 0]``. Its states after a failed step are NaN.

    ``errors`` (horizon, n) and ``measured`` (state size,) are scratch space.
    """
    tree, n_joints = engine.geometry.tree, commands.shape[2]
    for r in range(len(states)):
        path, alive = states[r], True
        for k in range(commands.shape[1]):
            for i in range(len(measured)):
                measured[i] = path[k if i < n_joints else max(k - samples.delay[r], 0), i]
            if len(samples.noise):
                retract(tree, measured, samples.noise[r, k], measured)
            difference(tree, measured, tracking.states[k], errors[k])
            _command(tracking, k, errors, commands[r])
            u, parameters = commands[r, k], samples.parameters[r]
            alive = (
                alive
                and advance(engine, path[k], u, kappa, geometry_kappa, parameters, path[k + 1]) >= 0
            )
            if not alive:
                for i in range(len(measured)):
                    path[k + 1, i] = math.nan
            elif len(samples.drift):
                retract(tree, path[k + 1], samples.drift[r, k], path[k + 1])
