"""The search over routes of several grasps, in which a leg is planned only once it is needed."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....certify.allowance import constant_allowance
from ....certify.collisions import collision_check
from ....certify.envelope import Envelope
from ....certify.proof import Prover
from ....certify.result import Result
from ....certify.sampling import LEAST_SURFACE_ERROR, Stream
from ....exceptions import SolveError
from ....policy.caveats import abrupt_step, common_drop
from ....problem.problem import Problem
from ....problem.trajectory import Trajectory, standing_still
from ....scene import rotations
from ....scene.extents import object_radius
from ....scene.scenario import Scenario
from ...chains import blind_leg, chained, prove_chain
from ...kinematics.free_motion import FreeSpace, free_margin
from ...kinematics.reach import why_out_of_reach
from ...ranking import is_good
from ...request import Request
from .routes import orientation_key, routes_to_goal, starts_at_rest

_PUSHES_OUT = 20  # iterations in which a posture is moved away from the object
_MOST = 0.95  # of a leg's last errors set the next leg's box of starts, whose corners reach farther
_PLANNED = 0.2  # a leg that is planned already counts like this part of a new one


class _Leg(NamedTuple):
    """One grasp with the free motion about it.

    Attributes:
        analytic: Its policy, and a scenario whose start is as uncertain as the last leg left it.
        rollouts: Its disturbed rollouts from that start.
    """

    analytic: Envelope
    rollouts: Trajectory

    @property
    def last_errors(self) -> Array:
        """These bound the object's errors at the end of most rollouts, per coordinate."""
        poses, end = self.analytic.scenario.space.of_object, self.analytic.policy.states[-1, -7:]
        errors = np.abs(poses.difference(self.rollouts.states[:, -1, -7:], end))
        return np.quantile(errors, _MOST, axis=0)


class RegraspPlanner:
    """The legs that one solve has planned, and the turns at which it has failed.

    Args:
        request: The whole task.
        prover: The solve's prover. What the legs prove on their own is no part of a certificate.
        solve_grasp: Searches one round for a single grasp, and returns a certified result or None.
    """

    def __init__(
        self, request: Request, prover: Prover, solve_grasp: Callable[[Request], Result | None]
    ) -> None:
        self._request, self._prover, self._solve_grasp = request, prover, solve_grasp
        self._scenario, self._options = request.scenario, request.options.regrasps
        self._reached: dict[bytes, tuple[_Leg, ...]] = {}
        self._failures: Counter[bytes] = Counter()
        self._attempts = 0

    @cached_property
    def routes(self) -> list[Array]:
        """These are the ways to the goal, the shortest first. There are none for other tasks."""
        scenario = self._scenario
        must_turn = scenario.model == "physical" and np.isfinite(scenario.goal_tolerance.angle)
        if not (must_turn and self._options.attempts and starts_at_rest(scenario)):
            return []
        return routes_to_goal(scenario, self._options)

    def results(self, attempts: int) -> Iterator[Result]:
        """Try that many further legs, and yield the proof of each chain that reaches the goal.

        Raises:
            Interrupted: The solve must stop.
        """
        routes = [route for route in self.routes if len(route) > 1]
        for _ in range(attempts if routes else 0):
            self._request.context.check()
            _, legs, poses = min(map(self._remainder, routes), key=lambda entry: entry[0])
            turn, is_last = _turn_key(*poses[:2]), len(poses) == 2
            leg = self._leg(legs, poses[1], is_last, self._failures[turn])
            if leg and is_last:
                yield from self._proofs((*legs, leg))  # the caller stops at a good result
            elif leg and (leg.last_errors <= self._options.end_spread * self._allowance).all():
                self._reached[orientation_key(poses[1, 3:])] = (*legs, leg)
                continue
            self._failures[turn] += 1

    def _remainder(self, route: Array) -> tuple[float, tuple[_Leg, ...], Array]:
        """Return a route's cost, the legs to its last pose that was reached, and its poses on."""
        poses, first = np.vstack([self._scenario.x0[-7:], route]), 0
        legs: tuple[_Leg, ...] = ()
        for index, pose in enumerate(route[:-1], 1):
            if (key := orientation_key(pose[3:])) in self._reached:
                first, legs = index, self._reached[key]
        poses = poses[first:]
        failures = sum(self._failures[turn] for turn in map(_turn_key, poses, poses[1:]))
        return (
            _PLANNED * len(legs) + len(poses) + self._options.failure_cost * failures,
            legs,
            poses,
        )

    def _leg(self, legs: tuple[_Leg, ...], goal: Array, is_last: bool, tried: int) -> _Leg | None:
        """Plan the leg to ``goal`` after ``legs``, or return None if no good one is found."""
        self._attempts += 1
        rng = np.random.default_rng([self._request.seed, Stream.REGRASPS, self._attempts])
        scenario = (self._after(legs[-1]) if legs else self._scenario).with_task(object_goal=goal)
        with suppress(SolveError):
            parts = self._way_back(scenario, rng) if legs else []
            posture = parts[-1].policy.commands[-1] if parts else None
            problem = self._problem(scenario.with_task(joint_start=posture), is_last)
            if grasp := self._grasp(problem, tried, rng):
                parts += [grasp] if is_last else [grasp, self._release(grasp)]
                return self._checked(problem, chained(scenario, *parts))
        return None

    def _problem(self, scenario: Scenario, is_last: bool) -> Problem:
        """Return a leg's problem. Only the last has the user's costs and terminal constraints."""
        whole, probe = self._request.problem, standing_still(scenario, scenario.horizon)
        if is_last:
            return whole.with_scenario(scenario)
        on_the_way = (
            one for one in whole.user_constraints if np.isfinite(one.rows(probe)[:-1]).any()
        )
        return Problem.of(scenario, (), tuple(on_the_way))

    def _after(self, leg: _Leg) -> Scenario:
        """Return the task from where a leg ends. Its start is no surer than the allowance."""
        scenario, end = self._scenario, leg.analytic.policy.states[-1]
        errors = np.maximum(leg.last_errors, self._allowance)
        uncertainty = replace(
            scenario.uncertainty,
            start_position=float(errors[:3].max()),
            start_angle=float(errors[3:].max()),
            start_joints=0.0,
        )
        started = scenario.with_task(end[-7:], None, end[:-7], leg.analytic.policy.commands[-1])
        return started.with_uncertainty(uncertainty)

    def _way_back(self, scenario: Scenario, rng: np.random.Generator) -> list[Envelope]:
        """Return a free path to the task's first posture, which gives the links a full stroke."""
        pose, options = scenario.x0[-7:], self._request.options.sequences
        first = self._free.pushed_out(self._scenario.x0[None, :-7], pose, _PUSHES_OUT)[0]
        stride = options.free_stride * object_radius(scenario.scene)
        path = self._free.path(scenario.x0[:-7], first, pose, stride, rng)
        return [] if path is None else [blind_leg(scenario, scenario.x0, path)]

    def _grasp(self, problem: Problem, tried: int, rng: np.random.Generator) -> Envelope | None:
        """Search one round for a grasp. A turn that has failed gets the next of the rounds."""
        if why_out_of_reach(scenario := problem.scenario):
            return None
        request, options = self._request, self._request.options
        rounds = (options.search.rounds[tried % len(options.search.rounds)],)
        options = replace(options, search=replace(options.search, rounds=rounds))
        seed = int(rng.integers(2**31))
        best = self._solve_grasp(Request(problem, request.context, options, seed))
        return best.analytic if best and is_good(scenario, best) else None

    def _release(self, grasp: Envelope) -> Envelope:
        """Return the steps in which the links let go of the object, and back away from it."""
        end = grasp.policy.states[-1]
        clear = self._free.pushed_out(end[None, :-7], end[-7:], _PUSHES_OUT)[0]
        limits = grasp.policy.lower, grasp.policy.upper
        commands = np.linspace(np.clip(end[:-7], *limits), clear, self._options.release_steps + 1)
        return blind_leg(grasp.scenario, end, commands)

    def _checked(self, problem: Problem, analytic: Envelope) -> _Leg | None:
        """Return the leg with its rollouts, unless they show that it would fail a proof."""
        scenario, policy = analytic.scenario, analytic.policy
        problem = problem.with_scenario(scenario)
        if abrupt_step(scenario, policy.states) is not None:
            return None
        if not collision_check(scenario.scene, policy.states).passed:
            return None
        prover = self._prover.of(problem, self._request.options.tube)
        shaping, random = prover.shaping_rollouts(policy)
        is_safe = (
            np.isfinite(random.goal_ratios).all()
            and not problem.constraints.are_broken(random.paths).any()
            and common_drop(scenario, random.paths.states) is None
        )
        return _Leg(analytic, shaping) if is_safe else None

    def _proofs(self, legs: tuple[_Leg, ...]) -> Iterator[Result]:
        """Prove the whole chain. Its tube also holds each leg's runs from its uncertain start.

        If the caller wants more, the leg in which the tube is widest is forgotten.
        """
        self._request.context.report("certifying", 0.0, np.inf)
        chain = chained(self._scenario, *(leg.analytic for leg in legs))
        count = min(len(leg.rollouts.states) for leg in legs)
        states, commands = zip(*(leg.rollouts.select(slice(count)) for leg in legs), strict=True)
        states = (states[0], *(later[:, 1:] for later in states[1:]))
        spliced = Trajectory(np.concatenate(states, axis=1), np.concatenate(commands, axis=1))
        problem = self._request.problem.with_scenario(chain.scenario)
        options = self._request.options
        tube = Envelope.of(chain.scenario, chain.policy, spliced, options.tube).tube()
        for result in prove_chain(problem, chain, self._prover, options, False, spliced):
            tube = result.tube
            yield result
        ends = np.cumsum([leg.analytic.scenario.horizon for leg in legs])
        widths = (tube.width[:, -6:] / self._allowance).max(axis=1)
        weakest = legs[int(np.searchsorted(ends, widths.argmax()))]
        self._reached = {
            key: own for key, own in self._reached.items() if all(leg is not weakest for leg in own)
        }

    @cached_property
    def _allowance(self) -> Array:
        allowance = constant_allowance(self._scenario, self._request.options.tube)
        return np.maximum(allowance, LEAST_SURFACE_ERROR)

    @cached_property
    def _free(self) -> FreeSpace:
        margin = free_margin(self._scenario, self._request.options.sequences.margin)
        return replace(FreeSpace.of(self._scenario.scene, margin), room=self._options.limit_room)


def _turn_key(start: Array, end: Array) -> bytes:
    """Return a key for the turn between two poses in the world's axes, as the robot meets it."""
    return orientation_key(rotations.multiply(end[3:], rotations.inverse(start[3:])))
