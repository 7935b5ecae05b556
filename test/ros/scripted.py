"""Plans that obey the dynamics but come from no solver, so that they are short and instant."""

from dataclasses import replace

import numpy as np

import contact_sls_core as cs
from contact_sls_core.contact.pacing import pace_for
from contact_sls_core.policy.certificate import CHECKS, COLLISIONS, Check, Margin
from contact_sls_core.policy.controller import Policy
from contact_sls_core.policy.plan import Summary
from contact_sls_core.policy.tube import Tube
from contact_sls_core.scene.scenario import Tolerance
from contact_sls_core.scene.uncertainty import Uncertainty


def scripted_plan(scenario, travel, horizon=20, width=0.01, gain=0.05):
    """The joints' commands move evenly by ``travel``; the tube is ``width`` on either side."""
    scenario = replace(scenario, horizon=horizon)
    space, scene = scenario.space, scenario.scene
    commands = scenario.u0 + np.outer(np.linspace(0, 1, horizon), travel)
    states = [scenario.x0]
    for command in commands:
        states.append(scenario.system.step(states[-1], command))
    states = np.array(states)
    scenario = replace(scenario, goal=states[-1, space.n_joints :])
    gains = np.zeros((horizon, 1, space.n_joints, space.size))
    gains[..., space.n_joints :] = gain
    flat = space.flat(states)
    checks = tuple(Check(name, True, "scripted, not checked") for name in CHECKS)
    return cs.Plan(
        scenario,
        Policy(states, commands, gains, scene.joint_values("lower"), scene.joint_values("upper")),
        Tube(space, states, flat - width, flat + width, commands - width, commands + width),
        cs.Certificate(checks, (), 0.0, 0.0, 0, 0, 1.0, 1.0),
        Summary("scripted", 0, 0.0, 0, 0.0, 0.0),
    )


def smooth(plan, duration=0.2):
    """The plan with a smooth pace, whose steps take about ``duration``."""
    pace = pace_for(plan.scenario, cs.Trajectory(plan.states, plan.commands))
    pace = pace.stretched(pace.durations * duration / pace.durations[-1])
    return replace(plan, policy=replace(plan.policy, pace=replace(pace, settle_time=0.1)))


def with_caveats(plan, probability=None):
    """The plan with nothing declared uncertain, and with every optional part of a certificate."""
    certificate = replace(
        plan.certificate,
        checks=(*plan.certificate.checks, Check.not_applicable(COLLISIONS, "no other shapes")),
        margins=(Margin("wall", 1, 0.1, "m"), Margin("post", 2, 0.2, "m", attained=0.3)),
        success_probability=probability,
        user_constraints=("post",),
    )
    scenario = replace(plan.scenario, uncertainty=Uncertainty(), goal_tolerance=Tolerance(0.1, 0.1))
    return replace(plan, scenario=scenario, certificate=certificate)


def uncertified(plan):
    checks = (Check(CHECKS[0], False, "scripted to fail"), *plan.certificate.checks[1:])
    return replace(plan, certificate=replace(plan.certificate, checks=checks))
