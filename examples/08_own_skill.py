"""Teach the solver a way to move the object: a stick slides a box straight to its goal.

The skill only scripts the setpoints. The solver gives them feedback, and proves the result.
"""

import numpy as np

import contact_sls_core as cs


class StraightPush(cs.Skill):
    """Go behind the object, and push it through its centre."""

    def propose(self, start, attempt):
        scenario = start.scenario
        stick, pose = scenario.space.split(scenario.x0)
        way = scenario.goal[:2] - pose[:2]
        direction = way / np.linalg.norm(way)

        # The stick's two joints are its x and y. Find where it touches the object from behind.
        behind = pose[:2] - 0.1 * direction
        gap = scenario.system.distances(scenario.space.join(behind, pose), scenario.scene.contacts)
        touch = behind + gap.min() * direction

        # Smaller steps give the feedback more chances. The search asks for more only if one fails.
        for steps in (20, 40):
            approach = np.linspace(stick, touch, 4)[1:]
            push = np.linspace(touch, touch + way, steps + 1)[1:]
            yield start.leg([*approach, *push])


scenario = cs.load_scenario("push_box").with_task(object_goal=(0.15, 0.0, 0.0))
plan = cs.solve(scenario, skills=[StraightPush()])
print(f"certified: {plan.certificate.certified} {plan.certificate.reason}")
print(f"{plan.horizon} steps, by {' and '.join(plan.summary.skills)}")
print("chance of success:", plan.chance_of_success)
