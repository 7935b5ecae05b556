"""One trajectory taken from smoothed dynamics to a certified policy."""

import math
import os
from contextlib import suppress
from itertools import count

import numpy as np

from ..exceptions import SolveError
from ..scene.scenario import Scenario
from .certification.checks import Evidence, certify, rollouts_needed
from .certification.envelope import Envelope
from .certification.sampling import Stream, disturbed_rollouts
from .constraints import ROUNDING
from .descent import Descent
from .feedback import Designer, Feedback, Tuning, analytic_backoff
from .result import Result
from .scales import object_size
from .search import goal_miss, press_on
from .trajectory import Trajectory

LEAST_SCALE = 1.7
"""The tube is at least this many times the rollouts' range: a real cell has errors of its own."""

_WIDEST_SCALE = 2.4  # past this, the proof's rollouts reshape the tube and a new proof is drawn
_SHAPE_ROLLOUTS = 192
_REFINE_SHARE = 0.6  # of a time budget
_CUT = 0.25
V = "V" in os.environ


class Candidate:
    """A descent on the full grid, and the best feedback found for it."""

    def __init__(self, scenario: Scenario, descent: Descent, seed: int) -> None:
        self._scenario, self._descent, self._seed = scenario, descent, seed
        self._control, self._kappa = descent.control, descent.kappa
        self._feedback: Feedback | None = None
        self._width = math.inf
        self._pressed = 0

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: what stands in the way of a good certificate, then the pilots' score."""
        if self._feedback is None:
            return math.inf, self._descent.merit
        miss = goal_miss(self._scenario, self._descent.path)
        flaws = 4 * (self._descent.violation > 0.01) + 2 * (miss > 1.0) + (self._width > 1.0)
        return flaws, self._feedback.score

    def refine(self) -> None:
        """Continue in kappa down to the exact dynamics, and choose the feedback."""
        descent = self._descent
        descent.run(8, 5e-3, _REFINE_SHARE)
        log = [descent.merit]
        with suppress(SolveError):
            for cut in (1, 2):
                self._press_on()
                descent.settle(descent.kappa * _CUT)
                if cut == 1:
                    descent.backoff = analytic_backoff(self._scenario, descent)
                    descent.reprice()
                descent.run(6, 5e-3, _REFINE_SHARE)
                log.append(descent.merit)
            self._finish_exactly()
            self._choose_feedback()
            if V:
                print(
                    "  refined",
                    np.round(log, 1),
                    round(descent.merit, 1),
                    self.rank,
                    round(self._width, 2),
                    self._feedback.tuning,
                    np.round(self._scenario.goal_error(descent.path.states[-1]), 4),
                    round(self._control.seconds, 2),
                )

    def prove(self, attempts: "count[int]") -> Result:
        """Fit a tube, tighten until it meets the constraints, and check it on fresh rollouts.

        Raises:
            Interrupted: The solve must stop.
        """
        scenario, control, scale = self._scenario, self._control, LEAST_SCALE
        if self._feedback is None:
            return self.unproven("the search failed")
        if not scenario.uncertainty:
            for _ in range(4):
                if not self._tighten(self._feedback.analytic, 1.0):
                    break
            return self.unproven("")
        assert self._feedback.pilots is not None
        self._tighten(
            Envelope.of(scenario, self._feedback.policy, self._feedback.pilots), 1.3 * scale
        )
        shaping = None
        for turn in range(6):
            policy = self._feedback.policy
            if shaping is None:
                shaping = disturbed_rollouts(
                    scenario, policy, _SHAPE_ROLLOUTS, (self._seed, Stream.SHAPE), control
                )
            envelope = Envelope.of(scenario, policy, shaping)
            if turn < 3 and self._tighten(envelope, scale):
                shaping = None
                continue
            attempt = next(attempts)
            fresh = disturbed_rollouts(
                scenario,
                policy,
                rollouts_needed(attempt),
                (self._seed, Stream.PROOF, attempt),
                control,
            )
            result, needed = self._checked(envelope, fresh, attempt)
            if V:
                print(
                    "  proof",
                    turn,
                    attempt,
                    round(needed, 2),
                    result.certificate.reason,
                    round(self._control.seconds, 2),
                )
            hopeless = (
                not self._fits(envelope, 1.0) or goal_miss(scenario, self._descent.path) > 1.0
            )
            if (result.certificate.certified and needed <= _WIDEST_SCALE) or hopeless:
                break
            shaping = Trajectory(*map(np.concatenate, zip(shaping, fresh, strict=True)))
        return result

    def unproven(self, why: str) -> Result:
        """The plan as it stands, with its analytic tube and no disturbed rollouts."""
        if not self._descent.exact:
            self._descent.settle(self._descent.kappa, exact=True)
        if not math.isfinite(self._descent.merit):
            raise SolveError(
                "every trajectory that was found jams the object on the exact dynamics"
            )
        tuning = self._feedback.tuning if self._feedback else Tuning(self._descent.kappa)
        feedback = Designer(self._scenario, self._descent).design(tuning)
        tube = feedback.analytic.tube()
        return Result(feedback.policy, tube, certify(self._scenario, feedback.policy, tube, why))

    def _press_on(self) -> bool:
        pressed = self._pressed < 3 and press_on(self._descent)
        self._pressed += pressed
        return pressed

    def _finish_exactly(self) -> None:
        """End on exact rollouts. They stall easily, so what is left goes back to smoothed ones."""
        descent = self._descent
        descent.settle(descent.kappa, exact=True)
        descent.run(4, 5e-3, 0.8)
        for _ in range(2):
            if not self._press_on() and descent.violation < 1e-3:
                return
            path, merit = descent.path, descent.merit
            descent.settle(descent.kappa)
            descent.run(8, 5e-3, 0.8)
            descent.settle(descent.kappa, exact=True)
            descent.run(4, 5e-3, 0.8)
            if merit < descent.merit:
                descent.path, descent.merit = path, merit

    def _choose_feedback(self) -> None:
        if not math.isfinite(self._descent.merit):
            return
        scenario, space = self._scenario, self._scenario.space
        self._feedback = Designer(scenario, self._descent).choose(self._kappa, self._seed)
        self._width = 0.0
        if self._feedback.pilots is not None:
            envelope = Envelope.of(scenario, self._feedback.policy, self._feedback.pilots)
            widths = envelope.tube(1.3 * LEAST_SCALE).width.mean(axis=0)
            loose = 0.25 * space.tangent(np.inf, object_size(scenario.scene), 1.0)
            self._width = float((widths / loose).max())

    def _fits(self, envelope: Envelope, scale: float) -> bool:
        return bool((self._descent.constraints.bounds(envelope.tube(scale)) <= ROUNDING).all())

    def _tighten(self, envelope: Envelope, scale: float) -> bool:
        """Solve again if the tube at ``scale`` breaks a constraint; says whether the path moved."""
        descent, constraints = self._descent, self._descent.constraints
        values = constraints.values(descent.path)
        bounds = constraints.bounds(envelope.tube(scale, within_limits=False))
        # The tube is cut at the joint limits, so those need less room.
        core = constraints.bounds(envelope.tube(0.75 * scale, within_limits=False))
        bounds = np.where(constraints.is_joint_limit, core, bounds)
        if V:
            print(
                "  tighten",
                constraints.margins(np.where(np.arange(len(bounds))[:, None] < 2, -1, bounds))[0],
                round(self._control.seconds, 2),
            )
        if not (bounds[2:] > ROUNDING).any() or self._feedback is None:
            return False
        needed = np.subtract(bounds, values, out=np.zeros_like(bounds), where=np.isfinite(values))
        padded = np.pad(needed, ((2, 2), (0, 0)))
        descent.backoff = (
            1.1 * np.max([padded[i : i + len(needed)] for i in range(5)], axis=0) + 2e-4
        )
        descent.reprice()
        before = descent.path
        self._finish_exactly()
        if descent.path is before or not math.isfinite(descent.merit):
            descent.path = before
            descent.reprice()
            return False
        self._feedback = Designer(self._scenario, descent).design(self._feedback.tuning)
        return True

    def _checked(self, envelope: Envelope, fresh: Trajectory, attempt: int) -> tuple[Result, float]:
        """The tube scaled to hold ``fresh``, its certificate, and the scale that it needed."""
        assert self._feedback is not None
        scales = envelope.scales(fresh)
        needed = float(scales[np.isfinite(scales)].max(initial=1.0)) * (1.0 + 1e-9)
        roomy = max(needed, LEAST_SCALE)
        tube = envelope.tube(roomy if self._fits(envelope, roomy) else needed)
        evidence = Evidence(fresh, attempt, float(self._feedback.analytic.scales(fresh).max()))
        return Result(
            envelope.policy, tube, certify(self._scenario, envelope.policy, tube, evidence)
        ), needed
