"""The drivers' joints, and how a scene's joints map to them."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from contact_sls_core.arrays import Array
from contact_sls_core.policy.plan import Plan
from contact_sls_core.scene.description import Scene

from ..settings.driver import HELD, ArmSettings
from .outcome import Code, Failure

_ROUNDING_TOLERANCE = 1e-6


class Robot:
    """All arms' joints in one vector, arm after arm: ``driver = sign * plan + offset``.

    Attributes:
        arms: The arms' settings, with their joints named.
        parts: Where each arm lies in the vector.
        keys: Each joint's state topic and name.
        held: Which joints the plan does not move.
        offsets: Of the mapping; the held joints' positions.
        lower: Lowest setpoints, by the driver and the scene together.
        upper: Highest setpoints.
        velocity: Speed limits, by the driver and the scene together.
        effort: Torque or force limits, likewise.
        stiffness: The scene's, and the declared one of held joints.

    Raises:
        Failure: The drivers do not move each of the scene's joints exactly once.
    """

    def __init__(self, arms: Iterable[ArmSettings], scene: Scene) -> None:
        names = scene.joint_names
        self.arms = [arm if arm.joints else replace(arm, joints=names) for arm in arms]
        ends = np.cumsum([0, *(len(arm.joints) for arm in self.arms)]).tolist()
        self.parts = [slice(start, end) for start, end in pairwise(ends)]
        self.keys = [(arm.state_topic, joint) for arm in self.arms for joint in arm.joints]
        follows = [name for arm in self.arms for name in arm.follows or arm.joints]
        moved = [name for name in follows if name != HELD]
        if sorted(moved) != sorted(names):
            raise _mismatch_error(
                f"the plan moves {', '.join(names)}, but the driver {', '.join(moved)}"
            )
        self.held = np.array([name == HELD for name in follows])
        self._indices = np.array([follows.index(name) for name in names])
        self._signs = self._setting_vector("signs", 1.0)[self._indices]
        self.offsets = self._setting_vector("offsets", 0.0)
        self.lower, self.upper = (
            self._setting_vector("lower", -np.inf),
            self._setting_vector("upper", np.inf),
        )
        self.stiffness = self._setting_vector("stiffness")
        self._declared = self.stiffness[self._indices]
        self.stiffness[self._indices] = scene.joint_values("stiffness")
        self.velocity, self.effort = (
            self._tightest_limit("velocity", scene),
            self._tightest_limit("effort", scene),
        )
        limits = np.sort([self.to_driver(scene.joint_values(end)) for end in ("lower", "upper")], 0)
        self.lower = np.where(self.held, self.lower, np.maximum(self.lower, limits[0]))
        self.upper = np.where(self.held, self.upper, np.minimum(self.upper, limits[1]))
        self._driver_limits = (
            self._setting_vector("lower", -np.inf),
            self._setting_vector("upper", np.inf),
        )

    def to_driver(self, joints: Array) -> Array:
        """The drivers' vector for the scene's joint values."""
        vector = self.offsets.copy()
        vector[self._indices] += self._signs * joints
        return vector

    def to_plan(self, vector: Array) -> Array:
        """The scene's joint values in a drivers' vector."""
        return (vector - self.offsets)[self._indices] * self._signs

    def clamp(self, vector: Array) -> Array:
        """``vector`` within the position limits."""
        return np.minimum(np.maximum(vector, self.lower), self.upper)

    def label(self, index: int) -> str:
        """A joint of the drivers' vector, for messages."""
        topic, name = self.keys[index]
        ambiguous = sum(other == name for _, other in self.keys) > 1
        return f"{name} on {topic}" if ambiguous else name

    def check_fit(self, plan: Plan, stiffness_tolerance: float) -> None:
        """Refuse a plan for another stiffness, or beyond the robot's positions or efforts.

        Raises:
            Failure: It is; the message names the joint.
        """
        stiffness = self.stiffness[self._indices]
        efforts = stiffness * np.abs(plan.commands - plan.states[1:, : len(stiffness)]).max(axis=0)
        max_efforts = self._setting_vector("effort", np.inf)
        for joint, index in enumerate(self._indices):
            declared, planned = self._declared[joint], stiffness[joint]
            if abs(declared - planned) > stiffness_tolerance * planned:  # false if not declared
                raise _mismatch_error(
                    f"the plan needs a stiffness of {planned:g} at {self.label(index)}, "
                    f"but the driver is declared to have {declared:g}"
                )
            if efforts[joint] > max_efforts[index]:
                raise _mismatch_error(
                    f"the plan needs an effort of {efforts[joint]:.3g} at {self.label(index)}, "
                    f"above its limit of {max_efforts[index]:g}"
                )
        commands = np.vstack([plan.tube.command_lower, plan.tube.command_upper, plan.commands])
        commands = np.clip(commands, plan.policy.lower, plan.policy.upper)
        lower, upper = self._driver_limits
        for extreme in (self.to_driver(commands.min(axis=0)), self.to_driver(commands.max(axis=0))):
            excess = np.maximum(lower - extreme, extreme - upper)
            index = int(excess.argmax())
            if excess[index] > _ROUNDING_TOLERANCE:
                raise _mismatch_error(
                    f"the plan may command {self.label(index)} to {extreme[index]:.4g}, "
                    f"beyond its limits of {lower[index]:g} to {upper[index]:g}"
                )

    def _tightest_limit(self, limit: str, scene: Scene) -> Array:
        vector = self._setting_vector(limit, np.inf)
        vector[self._indices] = np.minimum(vector[self._indices], scene.joint_values(limit))
        return vector

    def _setting_vector(self, name: str, default: float = np.nan) -> Array:
        return np.concatenate(
            [getattr(arm, name) or [default] * len(arm.joints) for arm in self.arms]
        )


def _mismatch_error(message: str) -> Failure:
    return Failure(Code.PLAN_DOES_NOT_FIT, message)
