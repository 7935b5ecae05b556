"""The result of a solve."""

import math
import os
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base import atomic
from ..base.arrays import Array
from ..compat.plan_scenario import as_posed, for_plan
from ..exceptions import PlanFileError
from ..scene.scenario import Scenario
from . import archive
from .caveats import describe_success, list_caveats
from .certificate import Certificate
from .consistency import check_findings, check_parts
from .controller import Controller, Policy
from .pace import SLOWDOWN, SPEED_FRACTION, Pace
from .tube import Tube


@dataclass(frozen=True)
class Summary:
    """A summary of how a solve went.

    Attributes:
        method: The method's name.
        seed: The seed that repeats the solve.
        seconds: The wall-clock time that the solve took.
        iterations: The number of convex subproblems that were solved, over all starts.
        nominal_cost: The cost of the nominal trajectory.
        exact_cost: The cost of the undisturbed closed loop on the exact dynamics.
        stopped: Why the solve ended: ``"finished"``, ``"time budget"`` or ``"cancelled"``.
        cost_bound: An upper bound on the cost of any run that stays in the tube. It is infinite if
            no bound is known.
        skills: The name of the skill that proposed each leg of the plan, if it came from a search.
    """

    method: str
    seed: int
    seconds: float
    iterations: int
    nominal_cost: float
    exact_cost: float
    stopped: str = "finished"
    cost_bound: float = math.inf
    skills: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Plan:
    """A feedback policy with its tube, its certificate and the task that it solves.

    Attributes:
        scenario: The `task`, with the plan's number of steps as its horizon.
        policy: The nominal trajectory and the feedback about it.
        tube: The bounds within which runs stay.
        certificate: The results of the checks.
        summary: How the solve went.
        task_horizon: The horizon of the `task`, if the plan is a chain of legs, which takes as many
            steps as it needs.
    """

    scenario: Scenario
    policy: Policy
    tube: Tube
    certificate: Certificate
    summary: Summary
    task_horizon: int | None = None

    def __post_init__(self) -> None:
        waived = self.certificate.clearances_on_runs
        scenario, task_horizon = for_plan(self.scenario, self.task_horizon, waived)
        object.__setattr__(self, "scenario", scenario)
        object.__setattr__(self, "task_horizon", task_horizon)

    @cached_property
    def task(self) -> Scenario:
        """The scenario as the user posed it."""
        return as_posed(self.scenario)

    @property
    def horizon(self) -> int:
        """The number of steps."""
        return len(self.policy.commands)

    @property
    def states(self) -> Array:
        """The nominal states, (horizon + 1, state size)."""
        return self.policy.states

    @property
    def commands(self) -> Array:
        """The nominal commands, (horizon, joints)."""
        return self.policy.commands

    @property
    def caveats(self) -> tuple[str, ...]:
        """These sentences say what a user might wrongly take the certificate to promise."""
        certificate = self.certificate
        found = certificate.position_error, certificate.success_probability, certificate.drop_step
        waived, cell = certificate.clearances_on_runs, certificate.worst_cell
        return list_caveats(self.scenario, self.tube, *found, waived, cell)

    @property
    def chance_of_success(self) -> str:
        """This is the certificate's ``success_probability`` in words."""
        rejected = not self.certificate.certified
        return describe_success(self.scenario, self.certificate.success_probability, rejected)

    @property
    def pace(self) -> Pace:
        """This is the pace at which the plan is played by default."""
        return self.paced()

    @property
    def step_times(self) -> Array:
        """The time at which the default pace reaches each step, (horizon + 1,), in s."""
        return np.append(0.0, np.cumsum(self.pace.durations + self.pace.dwell))

    def paced(self, slowdown: float | None = None, settle_time: float = 0.0) -> Pace:
        """Return the pace at which ramps take at least ``slowdown`` of the scenario's time steps.

        Each command is then held for ``settle_time`` s, which makes the ramps straight. A plan that
        carries its own pace is never played faster than that.
        """
        own, time_step = self.policy.pace, self.scenario.scene.time_step
        if own is None:
            return Pace.stepwise(self.horizon, (slowdown or SLOWDOWN) * time_step, settle_time)
        pace = own.stretched(np.maximum(own.durations, (slowdown or 0.0) * time_step))
        if not settle_time:
            return pace
        rest = max(own.settle_time, settle_time)  # without its lead, a step's lag must fade
        return Pace(pace.durations, rest, own.pose_latency, rest if own.lead else settle_time)

    def slowdown_warning(self, slowdown: float | None) -> str:
        """Return why ``slowdown`` changes nothing, or an empty string if it has an effect."""
        scene = self.scenario.scene
        changes = np.abs(np.diff(self.commands, axis=0, prepend=self.scenario.u0[None]))
        needed = (changes / (SPEED_FRACTION * scene.joint_values("velocity"))).max(axis=1)
        usual, asked = (np.maximum(self.paced(one).durations, needed) for one in (None, slowdown))
        least = float(usual.min()) / scene.time_step
        if slowdown is None or slowdown >= least or (asked != usual).any():
            return ""
        return (
            f"a slowdown of {slowdown:g} changes nothing: it is the least length of a step, in "
            f"time steps of {scene.time_step:g} s, and every step of this plan takes at least "
            f"{least:.3g} of them. A larger slowdown than that plays it more slowly, and none "
            "plays it faster"
        )

    def controller(self) -> Controller:
        """Return a fresh controller for one run."""
        return Controller(self.policy, self.scenario.space)

    def check_consistency(self) -> None:
        """Raise `PlanFileError`, naming the part, unless the plan is consistent and finite."""
        check_parts(self.scenario, self.policy, self.tube)
        check_findings(self.scenario.scene, self.task_horizon, self.certificate.clearances_on_runs)
        probability = self.certificate.success_probability
        if probability is not None and not 0.0 <= probability <= 1.0:
            raise PlanFileError(f"the success probability must be from 0 to 1, got {probability}")

    def to_bytes(self) -> bytes:
        """Return the content of the plan's file, which `plan_file.plan_from_bytes` reads.

        Raises:
            PlanFileError: The plan is inconsistent, not finite or too large to be read back.
        """
        try:
            self.check_consistency()
            return archive.pack(self, "plan")
        except PlanFileError as error:
            raise PlanFileError(f"cannot store the plan: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan to exactly ``path``, atomically. `load_plan` reads it.

        Raises:
            InputError: The file cannot be written. An existing file is left as it was.
        """
        atomic.write_bytes(path, self.to_bytes())
