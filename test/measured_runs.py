"""Runs of `push_box` as a job would measure them."""

import numpy as np

import contact_sls_core as cs


def pushed(scenario, seed=0, **cell):
    """Return a noisy run of a push that leans sideways, in a cell with these factors."""
    start = scenario.with_task(joint_start=[-0.069, 0.01]).x0
    commands = start[:2] + np.outer(np.linspace(0.0, 1.0, 16), [0.13, -0.035])
    states = [start]
    for command in commands:
        states.append(scenario.system.step(states[-1], command, **cell))
    noise = scenario.uncertainty.noise(scenario.space)
    return cs.Trajectory(
        states + np.random.default_rng(seed).uniform(-noise, noise, (17, 5)), commands
    )
