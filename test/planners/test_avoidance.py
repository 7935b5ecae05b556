"""Links that the scenario pairs with nothing are kept apart once a plan makes them collide."""

from dataclasses import replace

import numpy as np

import contact_sls_core as cs
from contact_sls_core.certify.collisions import find_collisions
from contact_sls_core.contact.system import distances_of
from contact_sls_core.scene.description import WORLD, Shape
from contact_sls_core.scene.files.placements import placement


def test_an_arm_passes_a_post_without_a_clearance_that_its_plan_grazed(planned):
    plan = planned("arms_bucket")
    scene = plan.scenario.scene
    pairs = tuple((index, len(scene.shapes)) for index in range(len(scene.shapes)))
    for place in np.random.default_rng(0).uniform([-0.9, 0.0], [0.9, 1.0], (2000, 2)):
        post = Shape("post", "sphere", WORLD, placement(np.append(place, 0.34)), (0.01,))
        with_post = replace(scene, shapes=(*scene.shapes, post))
        distances = distances_of(with_post, pairs).at(plan.states)
        if (
            -6e-3 < distances.min() < -2e-3
            and min(distances[0].min(), distances[:, -1].min()) > 0.01
        ):
            break
    assert find_collisions(with_post, plan.states).times
    stages = []
    scenario = replace(plan.scenario, scene=with_post)
    avoiding = cs.solve(scenario, warm_start=plan, progress=lambda one: stages.append(one.stage))
    assert avoiding.certificate.certified and "searching" not in stages
