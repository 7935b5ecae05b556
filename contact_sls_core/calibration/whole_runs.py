"""Whether recorded runs stay, from start to end, in the tube that `predict` gives for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..certify.prediction import predict
from ..exceptions import SolveError
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from .stretches import Stretch


class Coverage(NamedTuple):
    """What the tubes of some runs show.

    Attributes:
        inside: Whether each run's poses all lie in its tube, but for the measurement's noise.
        widths: The last width of each tube, (runs, tangent size). It is NaN if the object jams.
    """

    inside: Array
    widths: Array

    @classmethod
    def of(cls, runs: Sequence[tuple[bool, Array]]) -> "Coverage":
        """Return the results of `covers` as one."""
        return cls(*map(np.array, zip(*runs, strict=True)))

    @property
    def share(self) -> float:
        """The part of the runs that stay inside."""
        return float(self.inside.mean())

    def median_widths(self, scenario: Scenario) -> tuple[float, float]:
        """Return the median last width in m and in rad, each as the mean of its axes."""
        poses, widths = scenario.space.of_object, self.widths[np.isfinite(self.widths).all(axis=1)]
        position, angle = (
            float(np.median(part.mean(axis=1))) if part.size else 0.0
            for part in (widths[:, poses.position], widths[:, poses.turn])
        )
        return position, angle

    def size(self, scenario: Scenario) -> float:
        """Return the `median_widths` as one length, in which a turn counts at the object's rim."""
        position, angle = self.median_widths(scenario)
        return position + angle * object_radius(scenario.scene)


def covers(scenario: Scenario, run: Stretch, latency: float = 0.0) -> tuple[bool, Array]:
    """Return whether the run stays in the tube of its setpoints, and that tube's last width."""
    space, (stiffened, commands) = scenario.space, run.replayed(scenario, latency)
    limits = (scenario.scene.joint_values(end) for end in ("lower", "upper"))
    joints, commands = run.joints(latency)[0], np.clip(commands, *limits)
    try:
        tube = predict(stiffened.with_task(run.start, None, joints, commands[0]), commands[1:])
    except SolveError:
        return False, np.full(space.of_object.size, np.nan)
    margins = space.pose_of(tube.margins(run.seen + 1, space.join(joints, run.poses)))
    noise = scenario.uncertainty.noise(space.of_object)
    return bool((margins >= -noise).all()), space.pose_of(tube.width[-1])
