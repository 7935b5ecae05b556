"""The result of a solve."""

import os
from dataclasses import dataclass

from ..arrays import Array
from ..scene.scenario import Scenario
from .certificate import Certificate
from .controller import Controller, Policy
from .tube import Tube


@dataclass(frozen=True)
class Summary:
    """How a solve went.

    Attributes:
        method: The method's name.
        seed: The seed that repeats it.
        seconds: Wall time.
        iterations: Convex subproblems solved, over all starts.
        nominal_cost: The cost of the nominal trajectory.
        exact_cost: The cost of the undisturbed closed loop on the exact dynamics.
        stopped: ``"finished"``, ``"time budget"`` or ``"cancelled"``.
    """

    method: str
    seed: int
    seconds: float
    iterations: int
    nominal_cost: float
    exact_cost: float
    stopped: str = "finished"


@dataclass(frozen=True, eq=False)
class Plan:
    """A feedback policy with its tube, its certificate and the scenario that it solves."""

    scenario: Scenario
    policy: Policy
    tube: Tube
    certificate: Certificate
    summary: Summary

    @property
    def horizon(self) -> int:
        """Number of steps."""
        return len(self.policy.commands)

    @property
    def states(self) -> Array:
        """The nominal states, (horizon + 1, state size)."""
        return self.policy.states

    @property
    def commands(self) -> Array:
        """The nominal commands, (horizon, joints)."""
        return self.policy.commands

    def controller(self) -> Controller:
        """A fresh controller for one run."""
        return Controller(self.policy, self.scenario.space)

    def to_bytes(self) -> bytes:
        """The content of the plan's file; `plan_file.plan_from_bytes` reads it."""
        from .plan_file import plan_to_bytes

        return plan_to_bytes(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan atomically; `load_plan` reads it."""
        from .plan_file import save_plan

        save_plan(self, path)
