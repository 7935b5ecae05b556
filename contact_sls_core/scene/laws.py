"""The physical facts and the default settings of each contact model. The facts need NumPy alone.

Scenes, saved plans and the engine ask these. `models` builds each model's behaviour on them.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol

from ..base.arrays import Array
from .description import Model, Scene

Settings = tuple[int, float, dict[str, Any]]


class Modelled(Protocol):
    """A scene or a scenario."""

    @property
    def model(self) -> Model:
        """The name of its contact model."""


class Laws(ABC):
    """What a contact model includes.

    Attributes:
        name: The name that scenes and files use.
        has_dry_friction: Friction holds an object at rest against a weak push, and each step ends
            at rest. Without it, the object resists in proportion to its speed and can be flicked.
        has_shape_error: Rollouts allow for the error of real shapes and of those that stand for
            meshes, whatever the scenario declares.
    """

    name: ClassVar[Model]
    has_dry_friction: ClassVar[bool]
    has_shape_error: ClassVar[bool]

    @abstractmethod
    def settings(self, scene: Scene, error_scales: Array) -> Settings | None:
        """Return the horizon, kappa and weights that suit a scene, or None to keep a scenario's.

        Raises:
            InputError: The model cannot hold the scene's object.
        """

    @abstractmethod
    def goal_weights(self, weights: Array, old_scales: Array, new_scales: Array) -> Array:
        """Return the weights on the object's error after the `Scenario.error_scales` change."""


class PaperLaws(Laws):
    """The quasi-dynamic contact of the paper."""

    name = "paper"
    has_dry_friction = has_shape_error = False

    def settings(self, scene: Scene, error_scales: Array) -> None:
        return None

    def goal_weights(self, weights: Array, old_scales: Array, new_scales: Array) -> Array:
        return weights


class PhysicalLaws(Laws):
    """Quasi-static contact with Coulomb friction, in a cell that is never known exactly."""

    name = "physical"
    has_dry_friction = has_shape_error = True

    def settings(self, scene: Scene, error_scales: Array) -> Settings:
        from .settings import physical_settings  # this needs SciPy, which running a plan does not

        return physical_settings(scene, error_scales)

    def goal_weights(self, weights: Array, old_scales: Array, new_scales: Array) -> Array:
        return weights * (old_scales / new_scales) ** 2


LAWS: dict[str, Laws] = {laws.name: laws for laws in (PaperLaws(), PhysicalLaws())}


def laws_of(subject: Modelled) -> Laws:
    """Return the laws of a scene or a scenario."""
    return LAWS[subject.model]
