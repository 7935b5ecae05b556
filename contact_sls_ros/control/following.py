"""The one rule for how far a setpoint may differ from the measured joints.

A setpoint may lead a joint by the lag of a moving joint, and by the preload of the plan's contact.
Any other difference means that the robot is not doing what it was told, and the robot is believed:

- In a motion, the plan's clock waits for joints that are late, and the motion ends if they stall.
- At a stop, the setpoint is drawn back to the joints.
- A motion begins at the joints, with only the preload that still has something to press on.

A setpoint that is drawn back steps there at once. The driver may have dropped the old one, and
then a ramp from it would make the robot jump.
"""

import math
from collections.abc import Callable

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.policy.pace import SETTLING_LAGS
from contact_sls_core.policy.plan import Plan
from contact_sls_core.scene.extents import levers

from ..settings.cell import ToleranceSettings
from .catching_up import CatchingUp
from .joint_watch import following_remedy, sag_remedy
from .outcome import Code, Failure
from .robot import Robot
from .setpoints import SetpointHistory
from .touch import pressing_joints

_PRELOAD = 1.5  # times the plan's nominal one, for errors of friction, mass and stiffness
_NEARBY_STEPS = 2  # a contact may begin or end this many steps earlier or later than planned
_SLACK = 0.002  # m at the links; a smaller difference needs no explanation
_MOST_SLACK = 0.02  # rad, for a joint that hardly moves its links
_LEAST_LAG = 0.05  # s
_STILL = 3e-4  # rad or m; a joint at rest stays within this, beyond its declared noise


class Following:
    """How the joints follow the setpoints of one motion, and of the hold after it.

    All vectors are driver vectors, and all times are in s.

    Args:
        robot: The robot that moves.
        plan: The plan that is run, or to whose start the robot moves.
        tolerance: The tolerances of the joints.
        history: The setpoints that are sent, which the caller keeps up to date.
        start: The first setpoint, and the joints that were measured then.
        seen: A function that returns the object's pose near an expected one, or None if it is
            hidden.

    Attributes:
        step: The step that the setpoint is in. The caller sets it.
        lag: The time by which the plan expects the joints to trail the driver's setpoint.
        delay: How much later than that the joints are.
        waiting_time: The part of ``delay`` that waiting can make up. The rest is a steady error,
            such as a contact that is heavier than planned.
    """

    def __init__(
        self,
        robot: Robot,
        plan: Plan,
        tolerance: ToleranceSettings,
        history: SetpointHistory,
        start: tuple[Array, Array],
        seen: Callable[[Array], Array | None],
    ) -> None:
        self._robot, self._plan, self._history, self._seen = robot, plan, history, seen
        scene, errors, pace = plan.scenario.scene, plan.scenario.uncertainty, plan.policy.pace
        m, (setpoint, self._positions) = len(scene.joints), start
        first, later = map(scene.space.joints_of, (plan.scenario.x0, plan.states[1:]))
        planned = [plan.scenario.u0 - first, *(plan.commands - later)]
        self._preloads = np.array([setpoint - self._positions, *map(robot.change, planned)])
        lever = np.max([levers(scene, shape)[:m] for shape in scene.shapes if shape.body >= 0], 0)
        slack = _SLACK / np.maximum(lever, _SLACK / _MOST_SLACK)
        slack = np.abs(robot.change(slack + errors.joint_noise + errors.joint_drift))
        self._slack = np.where(robot.held, tolerance.held, np.where(robot.unread, np.inf, slack))
        self._most_room = np.maximum(2.0 * self._slack, tolerance.joint)
        self._still = _STILL + 2.0 * errors.joint_noise
        self.lag = max(pace.settle_time / SETTLING_LAGS if pace else 0.0, _LEAST_LAG)
        self.step, self.delay, self.waiting_time = 0, 0.0, 0.0
        self._stamp, self._followed = -math.inf, np.full(len(setpoint), -math.inf)
        self._catching_up = CatchingUp(self._slack, self._still, self.lag)
        self._holding, self._nearest = False, setpoint - self._positions

    @property
    def settling_time(self) -> float:
        """The time after which joints that follow have come to rest."""
        return SETTLING_LAGS * (self.lag + self._history.delay)

    def add(self, stamp: float, positions: Array) -> None:
        """Judge a sample of the joints during the motion.

        Raises:
            Failure: A joint stalls further from its setpoint than a heavy contact explains.
        """
        if stamp == self._stamp:
            return
        errors, catching_up = self._errors(stamp, positions), self._catching_up
        if (stalled := catching_up.add(stamp, positions, errors)).any():
            self._judge_stall(stalled)
        off = (np.abs(errors) > self._still) & ~self._robot.unread
        late = self._lateness() if off.any() else 0.0 * errors
        self.delay = float(late.max(initial=0.0, where=off))
        self.waiting_time = float(late.max(initial=0.0, where=catching_up.behind))

    def speeds(self, setpoint: Array, limits: Array) -> Array:
        """Return how fast the setpoint may go on, given the joints' speed ``limits``.

        It also waits while a joint would exceed its limit if it were set free.
        """
        lead, room = np.abs(self._unexplained(setpoint - self._positions)), self._catching_up.room
        wound_up = lead > np.maximum(limits * (self.lag + self._history.delay), room)
        return limits * (0.0 if wound_up.any() else self._catching_up.share(limits))

    def stop(self, setpoint: Array, stamp: float, positions: Array) -> Array:
        """Return the setpoint to hold, which is ``setpoint`` if the joints follow it.

        Where a joint presses, only the executor's own motion is taken back. So a grasp keeps its
        springs while somebody pushes the object.
        """
        if (np.abs(self._errors(stamp, positions)) > self._slack).any():
            # A pose lags behind a shove, so only an error that has lasted is checked against it.
            lasting = self._holding or self._catching_up.lasting
            pressing = self._pressing(positions) if lasting else self._is_loaded()
            _, sent, own = self._own_motion()
            ends = sent.min(0, initial=np.inf, where=own), sent.max(0, initial=-np.inf, where=own)
            self.hold(setpoint)
            explained = self._explained(setpoint, positions, pressing)
            taken_back = np.clip(explained, *np.sort([*ends, setpoint], axis=0)[[0, -1]])
            setpoint = self._robot.clamp(np.where(pressing, taken_back, explained))
        self.hold(setpoint)
        return setpoint

    def hold(self, setpoint: Array) -> None:
        """Begin to hold ``setpoint``. From here on, joints that follow only come nearer to it."""
        self._nearest, self._holding = setpoint - self._positions, True

    def is_in_place(self, setpoint: Array, positions: Array) -> bool:
        """Take a sample during the hold, and return whether nothing else has moved the joints."""
        lead = setpoint - positions
        self._nearest = np.clip(lead, *np.sort([0.0 * lead, self._nearest], axis=0))
        return bool((np.abs(lead - self._nearest) <= self._still)[~self._robot.unread].all())

    def resumed(self, setpoint: Array, stamp: float, positions: Array) -> Array:
        """Return the setpoint at which a motion may begin after the held ``setpoint``."""
        follows = (np.abs(self._errors(stamp, positions)) <= self._slack).all()
        if self.is_in_place(setpoint, positions) and follows:
            return setpoint
        return self._explained(setpoint, positions, self._pressing(positions))

    def are_apart(self, first: Array, second: Array) -> bool:
        """Return whether two setpoints differ by more than a steady error of the joints may."""
        return bool((np.abs(first - second) > self._most_room).any())

    def _preload(self) -> tuple[Array, Array]:
        """Return the lowest and the highest lead that the plan's contact explains at this step."""
        own = self.step + 2  # the first two rows are the measured and the planned start
        near = _PRELOAD * self._preloads[max(own - _NEARBY_STEPS, 0) : own + _NEARBY_STEPS]
        return near.min(axis=0, initial=0.0), near.max(axis=0, initial=0.0)

    def _unexplained(self, lead: Array) -> Array:
        return lead - np.clip(lead, *self._preload())

    def _explained(self, setpoint: Array, positions: Array, pressing: Array) -> Array:
        """Return the setpoint that is nearest to this one, and leads only by a preload."""
        lead = setpoint - positions
        steady = (np.abs(lead) <= self._most_room) & (np.abs(lead - self._nearest) <= self._still)
        sags = self._robot.held & steady
        sags[list(self._robot.jaws)] = True  # and a gripper keeps its goal
        return np.where(sags, setpoint, positions + pressing * np.clip(lead, *self._preload()))

    def _errors(self, stamp: float, positions: Array) -> Array:
        """Take a sample, and return the part of each lead that neither lag nor contact explains."""
        _, sent = self._history.between(stamp - self._longest_lag, stamp)
        errors = self._unexplained(np.clip(positions, sent.min(0), sent.max(0)) - positions)
        self._stamp, self._positions = stamp, positions
        self._followed = np.where(np.abs(errors) <= self._still, stamp, self._followed)
        return errors

    @property
    def _longest_lag(self) -> float:
        return 1.25 * self.lag + self._history.delay  # as in the certificate's rollouts

    def _own_motion(self) -> tuple[Array, Array, Array]:
        """Return times, setpoints, and a mask of those since each joint last followed exactly."""
        since = self._followed - self._longest_lag
        times, sent = self._history.between(since.min(), math.inf)
        return times, sent, np.append(times[1:], math.inf)[:, None] >= since

    def _lateness(self) -> Array:
        """Return how long ago each joint's setpoint was where the joint is, less the usual lag."""
        times, sent, own = self._own_motion()
        misfits = np.where(own, np.abs(self._unexplained(sent - self._positions)), np.inf)
        times = np.maximum(times, times[min(1, len(times) - 1)])  # the first may be far older
        matched = times[::-1][misfits[::-1].argmin(axis=0)]
        return np.nan_to_num(self._stamp - matched - self.lag - self._history.delay, posinf=0.0)

    def _judge_stall(self, errors: Array) -> None:
        """Accept the errors of stalled joints as steady, unless one is too large for that."""
        low, high = self._preload()
        most = self._most_room + np.maximum(high, -low)
        if (errors > most).any():
            robot, worst = self._robot, int((errors / self._slack * (errors > most)).argmax())
            other = f"; or else {sag_remedy(robot, worst)}" if robot.held[worst] else ""
            if self._pressing(self._positions)[worst]:
                other = "; or else the object that it presses on is wedged, or heavier than planned"
            raise Failure(
                Code.BLOCKED,
                f"{robot.label(worst)} does not follow its setpoint: it is {errors[worst]:.2g} "
                f"further off than the plan explains; {following_remedy(robot, worst)}{other}",
            )
        self._catching_up.accept(np.minimum(1.5 * errors, most))

    def _is_loaded(self) -> Array:
        """Return a mask of the joints whose limbs the plan loads at this step."""
        robot, scene, (low, high) = self._robot, self._plan.scenario.scene, self._preload()
        limbs = np.array([scene.limb(joint) for joint in range(len(scene.joints))])
        loaded = np.isin(limbs, limbs[robot.planned(high - low) > _STILL])
        return robot.change(loaded.astype(float)) != 0.0

    def _pressing(self, positions: Array) -> Array:
        """Return a mask of the joints that have something to press on."""
        joints, space = self._robot.to_plan(positions), self._plan.scenario.space
        pose = self._seen(space.pose_of(self._plan.states[self.step]))
        if pose is None:
            return self._is_loaded()
        pressing = pressing_joints(self._plan.scenario, space.join(joints, pose))
        return self._robot.change(pressing.astype(float)) != 0.0
