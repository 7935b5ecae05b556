"""The contact models. Each owns its constraints, ranges, pace, allowances and defaults."""

from ..exceptions import UnknownNameError
from ..scene.laws import Modelled
from .base import ContactModel
from .paper import PaperModel
from .physical import PhysicalModel

__all__ = ["MODELS", "ContactModel", "model_of"]

MODELS: dict[str, ContactModel] = {model.name: model for model in (PaperModel(), PhysicalModel())}


def model_of(subject: Modelled | str) -> ContactModel:
    """Return the contact model of a scene or a scenario, or the one with this name.

    Raises:
        UnknownNameError: No model has that name.
    """
    name = subject if isinstance(subject, str) else subject.model
    if name not in MODELS:
        raise UnknownNameError("model", name, tuple(MODELS))
    return MODELS[name]
