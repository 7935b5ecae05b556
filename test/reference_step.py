"""The exact step as a cone program in Clarabel, with Jacobians from plain NumPy kinematics."""

import clarabel
import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from contact_sls_core.scene.description import OBJECT


def point_jacobian(scene, x, body, point):
    """By differences of `Scene.body_placements`, which the engine does not use at run time."""
    space = scene.space
    local = np.linalg.solve(scene.body_placements(x)[body], np.append(point, 1.0))

    def moved(delta):
        return (scene.body_placements(space.retract(x, delta))[body] @ local)[:3]

    return np.column_stack(
        [(moved(1e-5 * e) - moved(-1e-5 * e)) / 2e-5 for e in np.eye(space.size)]
    )


def clarabel_step(system, x, u):
    """The next state, or None where Clarabel does not report a solution."""
    scene, contacts = system.scene, system.contacts(x)
    m, frames = len(u), scene.body_placements(x)
    force = np.zeros(scene.space.size)
    force[:m] = scene.joint_values("stiffness") * (u - x[:m])
    weights = [(OBJECT, scene.object.mass, np.zeros(3))]
    weights += [
        (i, j.mass, j.center_of_mass)
        for i, j in enumerate(scene.joints)
        if not j.gravity_compensated
    ]
    for body, mass, center in weights:
        point = (frames[body] @ np.append(center, 1.0))[:3]
        force += mass * scene.gravity @ point_jacobian(scene, x, body, point)
    rows, gaps = [], []
    for gap, point, normal, (other, _) in zip(
        contacts.distance, contacts.point, contacts.normal, contacts.shapes, strict=True
    ):
        shape = scene.shapes[other]
        relative = point_jacobian(scene, x, OBJECT, point)
        relative -= point_jacobian(scene, x, shape.body, point - gap * normal)
        rows.append(np.vstack([normal, shape.friction * null_space(normal[None]).T]) @ relative)
        gaps += [gap, 0.0, 0.0]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    cones = [clarabel.SecondOrderConeT(3)] * len(rows)
    P, A = sparse.csc_matrix(np.triu(system.P)), sparse.csc_matrix(-np.vstack(rows))
    solution = clarabel.DefaultSolver(P, -force, A, np.array(gaps), cones, settings).solve()
    return (
        scene.space.retract(x, np.array(solution.x)) if str(solution.status) == "Solved" else None
    )
