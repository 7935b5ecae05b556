"""The exact step as a cone program in Clarabel, with Jacobians from plain NumPy kinematics."""

import clarabel
import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from contact_sls_core.scene.description import OBJECT


def point_jacobians(scene, x):
    """``jacobian(body, point)``, by differences of `body_placements`, which no kernel uses."""
    space, frames = scene.space, scene.body_placements(x)
    ahead, behind = (
        [scene.body_placements(space.retract(x, h * e)) for e in np.eye(space.size)]
        for h in (1e-5, -1e-5)
    )

    def jacobian(body, point):
        local = np.linalg.solve(frames[body], np.append(point, 1.0))
        changes = [(a[body] - b[body]) @ local for a, b in zip(ahead, behind, strict=True)]
        return np.transpose(changes)[:3] / 2e-5

    return jacobian


def clarabel_step(system, x, u):
    """The next state, or None where Clarabel does not report a solution."""
    scene, contacts = system.scene, system.contacts(x)
    m, frames, jacobian = len(u), scene.body_placements(x), point_jacobians(scene, x)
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
        force += mass * scene.gravity @ jacobian(body, point)
    rows, gaps = [], []
    for gap, point, normal, (other, _) in zip(
        contacts.distance, contacts.point, contacts.normal, contacts.shapes, strict=True
    ):
        shape = scene.shapes[other]
        relative = jacobian(OBJECT, point)
        relative -= jacobian(shape.body, point - gap * normal)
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
