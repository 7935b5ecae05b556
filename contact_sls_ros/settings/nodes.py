"""Parameters of single nodes, and the list of all groups."""

from dataclasses import dataclass

from .cell import CommonSettings, PoseSettings, ToleranceSettings
from .driver import ArmSettings, DriverSettings
from .group import Group, setting

PLANTS = ("model", "mujoco")


@dataclass(frozen=True)
class PlannerSettings(Group):
    """Of the planner."""

    PREFIX = "planner."

    method: str = setting("sls", "The method, where a request names none")
    time_budget: float = setting(
        0.0, "Seconds per solve, where a request gives none; 0: no limit", low=0.0
    )
    on_table: bool = setting(False, "Plan for an object that slides on a table with dry friction")
    measurement_timeout: float = setting(3.0, "How long to wait for a measured start, s", low=0.0)
    goal_topic: str = setting("/goal_pose", "A PoseStamped here requests a plan; empty: off")


@dataclass(frozen=True)
class ExecutorSettings(Group):
    """Of the executor."""

    PREFIX = "executor."

    slowdown: float = setting(10.0, "A step takes at least this many time steps", low=1.0, high=1e4)
    speed_fraction: float = setting(0.5, "Of each joint's speed limit", low=0.001, high=1.0)
    max_speed: float = setting(2.0, "Of any joint, rad/s or m/s", low=0.001)
    settle_time: float = setting(
        0.0, "Wait after each step's ramp before measuring, s", low=0.0, high=10.0
    )
    start_timeout: float = setting(
        3.0, "How long a request waits for plan, driver, sensors and monitor, s", low=0.0
    )
    stiffness_tolerance: float = setting(0.01, "Relative, from the plan's stiffness", low=0.0)
    require_monitor: bool = setting(True, "If false, run without the monitor and ignore it")
    command_tolerance: float = setting(
        0.1, "Hold rather than command this far outside the tube, rad or m", low=0.0
    )
    monitor_timeout: float = setting(0.25, "Hold when the monitor is silent so long, s", low=0.06)
    replan_timeout: float = setting(120.0, "How long to wait for a new plan, s", low=0.0)
    homing_speed: float = setting(0.2, "Of the fastest joint while homing, per s", low=0.001)
    homing_lag: float = setting(0.05, "Homing pauses while a joint lags more, rad or m", low=0.001)
    record: bool = setting(True, "Write a record of each run")
    record_directory: str = setting("", "Where; empty for `contact_sls/runs` in ROS_HOME")


@dataclass(frozen=True)
class MonitorSettings(Group):
    """Of the tube monitor."""

    PREFIX = "monitor."

    debounce: float = setting(
        0.02,
        "An exit takes two poses in a row outside and this long, s; 0: the first pose",
        low=0.0,
        high=10.0,
    )


@dataclass(frozen=True)
class DisplaySettings(Group):
    """Of the node that draws."""

    PREFIX = "display."

    rate: float = setting(10.0, "Marker arrays per second", low=0.1, high=60.0)
    forces: bool = setting(True, "Draw the model's contact forces")


@dataclass(frozen=True)
class PlantSettings(Group):
    """Of the simulated plant."""

    PREFIX = "plant."

    physics: str = setting("model", "The planner's exact dynamics, or MuJoCo", choices=PLANTS)
    seed: int = setting(0, "Of the errors that are drawn", low=0)
    disturbed: bool = setting(True, "The model plant draws the scenario's declared uncertainty")
    pose_rate: float = setting(100.0, "Poses per second, at most", low=0.1, high=2000.0)


GROUPS: tuple[type[Group], ...] = (
    CommonSettings,
    DriverSettings,
    ArmSettings,
    PoseSettings,
    ToleranceSettings,
    PlannerSettings,
    ExecutorSettings,
    MonitorSettings,
    DisplaySettings,
    PlantSettings,
)
