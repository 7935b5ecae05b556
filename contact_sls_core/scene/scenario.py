"""A scene with a task: start, goal, cost, constraints and declared uncertainty."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array, as_vector
from .description import Scene
from .space import StateSpace
from .uncertainty import Uncertainty

if TYPE_CHECKING:
    from ..contact.system import System


@dataclass(frozen=True, eq=False)
class Weights:
    """Weights of the cost. With ``e`` the object's tangent error from its goal, the cost is

    ``sum_{k<N} (e_k'Q e_k + command |u_k|^2) + terminal e_N'Q e_N + rate sum |u_{k+1} - u_k|^2``.

    Attributes:
        object: The diagonal of ``Q``, one entry per tangent coordinate of the object.
        command: On the commands themselves.
        rate: On their change from step to step.
        terminal: Factor on ``Q`` at the last step.
        tube_state: On the states' response to disturbances.
        tube_command: On the commands' response.
        tube_terminal: On the last state's response.
    """

    object: Array
    command: float = 0.1
    rate: float = 100.0
    terminal: float = 1000.0
    tube_state: float = 10.0
    tube_command: float = 10.0
    tube_terminal: float = 100.0


@dataclass(frozen=True)
class Tolerance:
    """How far from the goal the object may be, in m and rad; infinite where it is free."""

    position: float = np.inf
    angle: float = np.inf


@dataclass(frozen=True, eq=False)
class HalfSpace:
    """One face ``normal . p <= offset`` of the region in which the object's position must stay."""

    name: str
    normal: Array
    offset: float


@dataclass(frozen=True, eq=False)
class TaskRanges:
    """Where studies draw tasks: uniform tangent offsets from the scenario's start and goal.

    Each array has shape (2, object tangent size): the lowest and the highest offsets.
    """

    start: Array
    goal: Array


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that `solve` needs.

    Attributes:
        name: For people; no code depends on it.
        scene: Robots, object and surroundings.
        x0: The start state: joints, then the object's pose.
        goal: The object's goal pose.
        horizon: Number of steps.
        weights: Of the cost.
        kappa: Smoothing of the contact dynamics, J.
        geometry_kappa: Smoothing of the closest-point problem at that kappa, m^2.
        region: Faces of the polytope in which the object's position must stay.
        terminal_set: A box about the goal, per tangent coordinate, in which the tube must end.
        goal_tolerance: Distance and angle from the goal within which the object must end.
        uncertainty: What the certificate allows for.
        task_ranges: Where studies draw their tasks, if the scenario says.
        first_command: The first nominal command, where it is not the start joints: a robot that
            already presses on the object has its setpoint elsewhere than its joints.
        description: One line for people.
        robust_goal: If this is true, as in scenario format 2, the goal tolerance binds every
            rollout that the certificate counts. Otherwise it binds only the undisturbed one.
    """

    name: str
    scene: Scene
    x0: Array
    goal: Array
    horizon: int
    weights: Weights
    kappa: float = 1e-3
    geometry_kappa: float = 0.0
    region: tuple[HalfSpace, ...] = ()
    terminal_set: Tolerance = Tolerance()
    goal_tolerance: Tolerance = Tolerance()
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    task_ranges: TaskRanges | None = None
    first_command: Array | None = None
    description: str = ""
    robust_goal: bool = False

    @property
    def space(self) -> StateSpace:
        """The layout of states."""
        return self.scene.space

    @property
    def u0(self) -> Array:
        """The first nominal command."""
        return self.x0[: self.space.n_joints] if self.first_command is None else self.first_command

    @property
    def checks_goal(self) -> bool:
        """This is true if the goal tolerance bounds some coordinate that the object has."""
        allowed = self.goal_tolerance
        return bool(np.isfinite(self.space.tangent(np.inf, allowed.position, allowed.angle)).any())

    @cached_property
    def system(self) -> "System":
        """The scene's dynamics. The first use imports Numba."""
        from ..contact.system import system_of

        return system_of(self.scene, self.geometry_kappa / self.kappa)

    def with_task(
        self,
        object_start: Any = None,
        object_goal: Any = None,
        joint_start: Any = None,
        first_command: Any = None,
    ) -> "Scenario":
        """The same scenario with another start or goal; what is left out stays.

        Raises:
            InputError: A value has the wrong size or is not finite.
        """
        n_joints, poses = self.space.n_joints, self.space.of_object
        x0, goal, command = self.x0.copy(), self.goal, self.first_command
        if object_start is not None:
            x0[n_joints:] = poses.checked(object_start, _pose_label("object_start", poses))
        if object_goal is not None:
            goal = poses.checked(object_goal, _pose_label("object_goal", poses))
        if joint_start is not None:
            x0[:n_joints], command = as_vector(joint_start, n_joints, "joint_start"), None
        if first_command is not None:
            command = as_vector(first_command, n_joints, "first_command")
        return replace(self, x0=x0, goal=goal, first_command=command)

    def with_uncertainty(self, uncertainty: Uncertainty) -> "Scenario":
        """The same scenario under another declared uncertainty."""
        return replace(self, uncertainty=uncertainty)

    def goal_error(self, x: Array) -> tuple[Any, Any]:
        """Distance (m) and angle (rad) from the goal of the object in ``x``, over leading axes."""
        poses = self.space.of_object
        error = poses.difference(np.asarray(x)[..., self.space.n_joints :], self.goal)
        return (
            np.linalg.norm(error[..., poses.position], axis=-1),
            np.linalg.norm(error[..., poses.rotation], axis=-1),
        )

    def goal_ratio(self, x: Array) -> Any:
        """Return the goal error of ``x`` as a multiple of the goal tolerance, over leading axes."""
        (position, angle), allowed = self.goal_error(x), self.goal_tolerance
        return np.maximum(
            position / max(allowed.position, 1e-12), angle / max(allowed.angle, 1e-12)
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "system"}


def _pose_label(name: str, poses: StateSpace) -> str:
    return f"{name} ({', '.join(poses.pose_names)})"
