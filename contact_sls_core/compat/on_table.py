"""The switch ``on_table``, which is another way to ask for the physical model."""

from ..exceptions import InputError
from ..scene.laws import PhysicalLaws


def chosen_model(model: str | None, on_table: bool, model_name: str, switch: str) -> str | None:
    """Return the model that an option or the switch asks for, or None if neither is given.

    The message calls the option ``model_name`` and the switch ``switch``.

    Raises:
        InputError: They contradict each other.
    """
    if not on_table:
        return model
    if model not in (None, PhysicalLaws.name):
        raise InputError(f"{model_name} asks for {model}, but {switch} asks for physical")
    return PhysicalLaws.name
