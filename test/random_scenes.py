"""Small seeded scenes that exercise every shape, joint and motion."""

from dataclasses import fields, replace

import numpy as np
from scipy.spatial.transform import Rotation

from contact_sls_core.scene.description import (
    OBJECT,
    WORLD,
    FreeObject,
    Joint,
    MimicJoint,
    Scene,
    Shape,
)

KINDS = ("sphere", "capsule", "cylinder", "box", "polytope")


def placement(position=(0, 0, 0), rotation=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_rotvec(rotation).as_matrix(), position
    return matrix


def random_shape(rng, kind, body, where, friction=0.0):
    sizes = {
        "sphere": rng.uniform(0.04, 0.1, 1),
        "capsule": rng.uniform((0.03, 0.1), (0.06, 0.2)),
        "cylinder": rng.uniform((0.04, 0.1), (0.08, 0.2)),
        "box": rng.uniform(0.08, 0.2, 3),
    }
    vertices = rng.normal(size=(12, 3))
    vertices *= 0.1 / np.linalg.norm(vertices, axis=1, keepdims=True)
    return Shape(f"{kind}{body}", kind, body, where, tuple(sizes.get(kind, ())), vertices, friction)


def free_object(motion):
    inertia = np.array([[4.0, 0.5, -0.3], [0.5, 3.0, 0.2], [-0.3, 0.2, 5.0]]) * 1e-4
    return FreeObject(motion, 0.05, inertia)


def arm_scene(rng, motion, link_kind, object_kind, friction=0.5, flat=False):
    """A three-joint arm, listed out of order, whose tip is near the object at the origin."""
    tilt = np.array([0.0, 0.0, 1.0]) if flat else np.ones(3)

    def joint(name, kind, parent, position):
        axis = rng.normal(size=3) * (tilt if kind == "revolute" or not flat else 1 - tilt)
        frame = placement(position, rng.normal(size=3) * 0.1 * tilt)
        return Joint(
            name,
            "arm",
            kind,
            parent,
            frame,
            axis / np.linalg.norm(axis),
            stiffness=rng.uniform(5, 50),
            mass=0.01,
            center_of_mass=rng.normal(size=3) * 0.05,
            gravity_compensated=False,
        )

    joints = (
        joint("tip", "revolute", 2, (0.1, 0, 0)),
        joint("base", "revolute", WORLD, (-0.4, 0, 0)),
        joint("slide", "prismatic", 1, (0.1, 0, 0)),
    )
    lying = (np.pi / 2, 0, 0) if link_kind == "capsule" else (0, 0, 0)
    shapes = [
        random_shape(rng, object_kind, OBJECT, placement(rng.normal(size=3) * 0.005)),
        random_shape(rng, link_kind, 0, placement((0.05, 0, 0), lying), friction),
        Shape(
            "wall", "halfspace", WORLD, placement((0, 0.16, 0), (np.pi / 2, 0, 0)), (), friction=0.3
        ),
    ]
    gravity = np.array([0.0, 1.0, -2.0])
    return Scene(joints, tuple(shapes), free_object(motion), ((1, 0), (2, 0)), gravity=gravity)


def with_mimics(rng, scene):
    """The arm with two followers of its base before its tip joint, and one of that after it."""

    def mimic(like, parent, leader):
        values = {entry.name: getattr(scene.joints[like], entry.name) for entry in fields(Joint)}
        frame = placement(rng.normal(size=3) * 0.01, rng.normal(size=3) * 0.05)
        values |= {"name": f"mimic{parent}", "parent": parent, "placement": frame}
        multiplier = rng.choice([-1, 1]) * rng.uniform(0.5, 1.5)
        return MimicJoint(**values, leader=leader, multiplier=multiplier, offset=0.02)

    joints = (replace(scene.joints[0], parent=3), *scene.joints[1:])
    shapes = tuple(replace(one, body=5) if one.body == 0 else one for one in scene.shapes)
    mimics = mimic(0, 4, 1), mimic(2, 2, 1), mimic(1, 0, 0)
    return replace(scene, joints=joints, mimics=mimics, shapes=shapes)


def random_state(rng, scene, spread=0.1):
    space = scene.space
    rest = np.zeros(space.state_size)
    rest[-1] = space.motion == "spatial"
    return space.retract(
        rest, rng.normal(size=space.size) * space.tangent(0.3 * spread, 0.2 * spread, 1.0)
    )


def loose_object_scene(fixed, moving, motion="spatial", gravity=(0, 0, 0)):
    """An object and one fixed shape; the only joint touches nothing."""
    idle = Joint("idle", "arm", "revolute", WORLD, np.eye(4), np.array([0.0, 0.0, 1.0]), 1.0)
    return Scene(
        (idle,), (fixed, moving), free_object(motion), ((0, 1),), gravity=np.array(gravity, float)
    )
