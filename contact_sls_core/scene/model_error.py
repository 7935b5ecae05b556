"""How a real table departs from the physical model while an object slides over it."""

from dataclasses import dataclass, fields

from ..base.arrays import check_amount
from ..exceptions import InputError


@dataclass(frozen=True)
class ModelError:
    """Errors that wander as a planar object moves, and add nothing while it rests.

    In recorded pushes the error grows evenly along a push, and differs from one push to the next.
    It is small in a straight push, and largest where the object turns or the contact nearly slides.

    Attributes:
        turn: The object may turn more or less than in the model, by this part of its turn.
        shift: It may meanwhile move aside by this part of the arc of its rim, along each axis.
        friction: The contacts' friction may be higher or lower by the factor ``1 + friction``.
        center: The table's friction may act this many friction radii off centre, along each axis.
        length: The errors are drawn anew each time the object has moved this far, in m, and change
            evenly in between.
    """

    turn: float = 0.3
    shift: float = 0.25
    friction: float = 0.2
    center: float = 0.03
    length: float = 0.1

    def __post_init__(self) -> None:
        for entry in fields(self):
            check_amount(getattr(self, entry.name), f"model_error {entry.name}")
        if self.length < 1e-3:
            raise InputError(f"model_error length must be at least 1 mm, got {self.length!r}")

    def scaled(self, factor: float) -> "ModelError":
        """Return the error that is ``factor`` times as large. With 0 there is none."""
        turn, shift, center = (factor * part for part in (self.turn, self.shift, self.center))
        return ModelError(turn, shift, (1.0 + self.friction) ** factor - 1.0, center, self.length)
