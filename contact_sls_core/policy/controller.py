"""The affine feedback policy, and the controller that runs it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..exceptions import InputError
from ..scene.space import StateSpace
from .pace import Pace


@dataclass(frozen=True, eq=False)
class Policy:
    """An affine feedback policy about a nominal trajectory.

    The command at step ``k`` is
    ``u_k = clip(commands[k] + sum_l gains[k, l] @ (x_{k-l} - states[k-l]), lower, upper)``.

    Attributes:
        states: The nominal states ``z``, (horizon + 1, state size).
        commands: The nominal commands ``v``, (horizon, joints).
        gains: The feedback gains, (horizon, memory, joints, tangent size). ``gains[k, l]`` acts on
            the error measured ``l`` steps ago, and is the paper's ``K_{k, k-l}``.
        lower: The joints' lower limits, at which commands saturate.
        upper: The joints' upper limits, at which commands saturate.
        pace: The pace that the certificate assumes. A policy of the paper's model has none.
    """

    states: Array
    commands: Array
    gains: Array
    lower: Array
    upper: Array
    pace: Pace | None = None


class Controller:
    """One run of a policy. It remembers past errors, so take a fresh one for each run.

    Attributes:
        k: The index of the next step.
    """

    def __init__(self, policy: Policy, space: StateSpace) -> None:
        self._policy, self._space = policy, space
        self._errors = np.zeros((len(policy.commands), space.size, 1))
        self.k = 0

    @property
    def done(self) -> bool:
        """This is true once every command of the plan has been given."""
        return self.k == len(self._errors)

    def step(self, x_measured: Any) -> Array:
        """Return the joint setpoints for the measured state, and move on to the next step.

        The setpoints are always finite and within the joint limits.

        Raises:
            InputError: The state has the wrong size or is not finite, or the plan has ended. The
                controller is left as it was.
        """
        policy, k = self._policy, self.k
        if self.done:
            raise InputError(f"the plan has ended after {k} steps; take a fresh controller")
        x = self._space.checked(x_measured, "the measured state")
        newest = len(self._errors) - 1 - k  # stored newest first, like the gains
        self._errors[newest, :, 0] = self._space.seen_difference(x, policy.states[k])
        recent = self._errors[newest : newest + policy.gains.shape[1]]
        u = policy.commands[k] + (policy.gains[k, : len(recent)] @ recent).sum(axis=0)[:, 0]
        if not np.isfinite(u).all():
            raise InputError(f"the measured state is too large to give a command: {x.tolist()}")
        self.k += 1
        return np.minimum(np.maximum(u, policy.lower), policy.upper)
