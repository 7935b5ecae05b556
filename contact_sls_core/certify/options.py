"""The options that shape a tube. None of them can make a certificate false."""

from dataclasses import dataclass

from ..base.option_fields import OptionGroup, option
from .sampling import LEAST_SURFACE_ERROR


@dataclass(frozen=True)
class TubeOptions(OptionGroup):
    """How a tube is fitted to rollouts. The number of rollouts in a proof is not an option."""

    random_rollouts: int = 128
    """This many random rollouts give the tube its shape."""

    corner_rollouts: int = option(64, physical=32)
    """This many more, at the corners of the uncertainty, fill out the tails of the shape."""

    outlier_scale: float = 4.0
    """A corner rollout that needs this scale has gone another way, and is too rare to count."""

    least_scale: float = option(1.45, least=1.0, physical=1.0)
    """Where there is room, the shape is scaled by this much, for errors that nobody declared."""

    reshape_scale: float = 2.1
    """A shape that needs a larger scale than this was a poor one, and is drawn again."""

    attempts: int = 3
    """One policy gets at most this many sets of fresh rollouts, since each costs confidence."""

    joint_floor: float = 1e-3
    """Real joints do not follow the model more closely than this, in rad or m."""

    joint_floor_effort: float = 0.05
    """For a stiff joint, that floor is cut to the deflection at this part of its effort limit."""

    position_allowance: float = option(2.2e-3, least=0.0)
    """No real object follows the physical model more closely than this, in m."""

    angle_allowance: float = option(0.013, least=0.0)
    """This is the same for its angle, in rad."""

    largest_allowance: float = 0.05
    """For a small object, the allowance in position is cut to this many of its radii."""

    resting_share: float = option(0.4, least=0.0, most=1.0)
    """Until the object is first pushed, it gets this part of those allowances."""

    abrupt_share: float = option(0.25, least=0.0)
    """Inertia shows where the motion changes, so this part of each change is allowed for too."""

    swing_share: float = option(1.0, least=0.0)
    """A pendulum that is turned abruptly swings by up to that much. This part of it is allowed."""

    lag_share: float = option(0.25, least=0.0)
    """The object also gets this part of the distance by which it trails as the joints lag."""

    object_factor: float = option(1.0, least=1.0, physical=1.2)
    """The object's sampled range is widened by this, since a real cell may lie at its very edge."""

    robot_factor: float = option(1.0, least=1.0, physical=1.5)
    """The robot's part of the shape is widened by this, since it takes up the model's errors."""

    link_allowances: tuple[float, ...] = option(
        (0.0,), least=0.0, physical=(8e-3, 4e-3, 2e-3, 1e-3)
    )
    """Real contacts creep, and the feedback then moves the links. At each step, the robot's part of
    the tube gets the largest of these allowances, in m at the links, that the constraints permit.
    """

    robot_growth: float = 1.5
    """The robot's part grows with this power of the scale, to keep the object's part narrow."""

    neighbor_share: float = option(0.85, least=0.0, most=1.0)
    """Contacts begin earlier or later, so a step is at least this part as wide as the next."""

    neighbor_steps: int = option(3, least=0, physical=1)
    """That widening reaches this many steps each way."""

    axis_share: float = option(0.12, least=0.0, most=1.0, physical=0.05)
    """No axis of the object is thinner than this part of the widest one, which chance can cause."""

    noise_share: float = option(0.25, least=0.0)
    """No coordinate is thinner than this part of its measurement noise, which gains pass on."""

    contact_allowance: float = option(2.0 * LEAST_SURFACE_ERROR, least=0.0)
    """Two contacts may also yield unequally by this much, in m, which turns a small object."""

    skips_rests: bool = False
    """With this, steps in which the object rests do not count in the widening of later ones."""

    slip_share: float = option(0.0, least=0.0, physical=0.5)
    """A link may begin or cease to slide over a spatial object anywhere within a step. After the
    proof, the object gets this part of that step's motion, as far as the constraints permit.
    """
