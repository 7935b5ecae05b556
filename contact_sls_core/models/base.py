"""What the rest of the library asks of a contact model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from ..base.arrays import Array
from ..policy.pace import Pace
from ..scene.laws import Laws
from ..scene.scenario import Scenario


class ContactModel(Laws, ABC):
    """A contact model: its `Laws`, and what follows from them. It has no state.

    Attributes:
        defaults: For each group of options by name, the values of those that a user leaves at None.
            A group's ``for_model`` passes its entry to `OptionGroup.with_defaults`.
    """

    defaults: ClassVar[Mapping[str, Mapping[str, Any]]]

    @abstractmethod
    def pace(self, scenario: Scenario, commands: Array) -> Pace | None:
        """Return the pace of a plan with these nominal commands, or None if any pace will do."""
