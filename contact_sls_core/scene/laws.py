"""The physical facts that set the contact models apart. They need NumPy alone.

Scenes, saved plans and the engine ask these. `models` builds each model's behaviour on them.
"""

from typing import ClassVar, Protocol

from .description import Model


class Modelled(Protocol):
    """A scene or a scenario."""

    @property
    def model(self) -> Model:
        """The name of its contact model."""


class Laws:
    """What a contact model includes.

    Attributes:
        name: The name that scenes and files use.
        has_dry_friction: Friction holds an object at rest against a weak push, and each step ends
            at rest. Without it, the object resists in proportion to its speed and can be flicked.
        has_joint_lag: The joints trail their setpoints and poses arrive late, so a plan has a pace.
        has_shape_error: Rollouts allow for the error of real shapes and of those that stand for
            meshes, whatever the scenario declares.
    """

    name: ClassVar[Model]
    has_dry_friction: ClassVar[bool]
    has_joint_lag: ClassVar[bool]
    has_shape_error: ClassVar[bool]


class PaperLaws(Laws):
    """The quasi-dynamic contact of the paper."""

    name = "paper"
    has_dry_friction = has_joint_lag = has_shape_error = False


class PhysicalLaws(Laws):
    """Quasi-static contact with Coulomb friction, in a cell that is never known exactly."""

    name = "physical"
    has_dry_friction = has_joint_lag = has_shape_error = True


LAWS: dict[str, Laws] = {laws.name: laws for laws in (PaperLaws(), PhysicalLaws())}


def laws_of(subject: Modelled) -> Laws:
    """Return the laws of a scene or a scenario."""
    return LAWS[subject.model]
