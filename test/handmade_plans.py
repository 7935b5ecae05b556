"""Plans built without a solver, for tests of what stores, runs or draws a plan.

Each has every kind of shape and every optional field. None obeys the dynamics.
"""

import numpy as np

from contact_sls_core.policy.certificate import CHECKS, Certificate, Check, Margin
from contact_sls_core.policy.controller import Policy
from contact_sls_core.policy.plan import Plan, Summary
from contact_sls_core.policy.tube import Tube
from contact_sls_core.scene.description import (
    OBJECT,
    WORLD,
    Clearance,
    FreeObject,
    Joint,
    Scene,
    Shape,
)
from contact_sls_core.scene.scenario import HalfSpace, Scenario, TaskRanges, Tolerance, Weights
from contact_sls_core.scene.uncertainty import Uncertainty

MOTIONS = ("line", "planar", "spatial")
AWKWARD_NAME = "Eimer ü $\\oops$ [/red] =1+1"
POSES = {
    "line": ([0.5], [0.8]),
    "planar": ([0.5, 0.1, 2.9], [0.8, 0.3, 3.6]),
    "spatial": ([0.5, 0.1, 0.1, 0, 0, 0, 1], [0.8, 0.3, 0.2, 0.5, 0.5, 0.5, 0.5]),
}


def at(x=0.0, y=0.0, z=0.0):
    placement = np.eye(4)
    placement[:3, 3] = x, y, z
    return placement


def handmade_scene(motion):
    along_x = at(x=0.15)
    along_x[:3, :3] = [[0, 0, 1], [0, 1, 0], [-1, 0, 0]]
    z, x = np.array([0.0, 0.0, 1.0]), np.array([1.0, 0.0, 0.0])
    wedge = 0.08 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [0.2, 0.2, 0.2]])
    return Scene(
        joints=(
            Joint("shoulder", "arm", "revolute", WORLD, at(z=0.1), z, 10.0, effort=5.0),
            Joint(AWKWARD_NAME, "arm", "prismatic", 0, at(x=0.3), x, 50.0, -0.2, 0.3, 1.0),
        ),
        shapes=(
            Shape("link", "capsule", 0, along_x, (0.04, 0.3), friction=0.5),
            Shape("tip", "sphere", 1, size=(0.05,), friction=0.3),
            Shape("crate", "box", OBJECT, size=(0.1, 0.14, 0.2)),
            Shape("handle", "polytope", OBJECT, at(x=0.05), vertices=wedge),
            Shape("post", "cylinder", WORLD, at(0.2, 0.4, 0.15), (0.05, 0.3)),
            Shape("floor", "halfspace", WORLD),
        ),
        object=FreeObject(motion, 0.05, 0.008 * np.eye(3), height=0.1),
        contacts=((1, 2), (0, 2)),
        clearances=(Clearance(0, 4, 0.01),),
    )


def handmade_plan(motion="planar", horizon=12, memory=4, seed=0):
    rng = np.random.default_rng(seed)
    scene = handmade_scene(motion)
    space, poses = scene.space, scene.space.of_object
    start, goal = (np.array(pose, dtype=float) for pose in POSES[motion])
    offsets = np.outer([-0.02, 0.02], np.ones(poses.size))
    scenario = Scenario(
        AWKWARD_NAME,
        scene,
        x0=np.concatenate([[0.1, 0.0], start]),
        goal=goal,
        horizon=horizon,
        weights=Weights(np.ones(poses.size)),
        region=(HalfSpace("edge", np.eye(poses.position.stop)[0], 0.95),),
        terminal_set=Tolerance(position=0.05),
        goal_tolerance=Tolerance(0.02, 0.05),
        uncertainty=Uncertainty(position_noise=1e-3, friction=0.2),
        task_ranges=TaskRanges(offsets, 2 * offsets),
        first_command=np.array([0.1, 0.01]),
    )
    travel = space.difference(np.concatenate([[0.4, 0.2], goal]), scenario.x0)
    fractions = np.linspace(0, 1, horizon + 1)[:, None]
    states = space.retract(np.tile(scenario.x0, (horizon + 1, 1)), fractions * travel)
    commands = states[1:, :2] + 0.01
    gains = 0.3 * rng.normal(size=(horizon, memory, 2, space.size))
    below, above = rng.uniform(0.01, 0.02, size=(2, horizon + 1, space.size))
    flat = space.flat(states)
    return Plan(
        scenario,
        Policy(states, commands, gains, scene.joint_values("lower"), scene.joint_values("upper")),
        Tube(space, states, flat - below, flat + above, commands - 0.05, commands + 0.05),
        Certificate(
            tuple(Check(name, True, "not really checked") for name in CHECKS),
            (Margin("edge", horizon, 0.13, "m"),),
            position_error=1e-3,
            angle_error=2e-3,
            rollouts=299,
            attempts=1,
            diagonal_dominance=np.inf,
            inflation=1.5,
        ),
        Summary("sls", seed, 1.25, 7, 12.5, 12.75),
    )
