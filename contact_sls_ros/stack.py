"""Which nodes make the stack, and with which parameters. Launch files and the demo share this."""

from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from contact_sls_core.exceptions import InputError, UnknownNameError

from .settings.nodes import PLANTS

PACKAGE = NAMESPACE = "contact_sls"

NODES = ("planner", "executor", "monitor", "display")
"""What a real cell runs. A simulation adds ``plant``."""

PARENT_VARIABLE = "CONTACT_SLS_PARENT"
"""In a node's environment: the id of a process that the node must not outlive."""


def config_directory() -> Path:
    """The ``config`` folder: the checkout's, or else the installed one.

    Raises:
        InputError: The ROS 2 part of the package is not installed.
    """
    checkout = Path(__file__).resolve().parents[1]
    if (checkout / "package.xml").is_file():
        return checkout / "config"
    interfaces = find_spec(PACKAGE)
    for prefix in Path(interfaces.origin).parents if interfaces and interfaces.origin else ():
        if (prefix / "share" / PACKAGE / "config").is_dir():
            return prefix / "share" / PACKAGE / "config"
    raise InputError("the ROS 2 part of contact_sls is not installed; see docs/ros.md")


def driver_names() -> list[str]:
    """The presets in ``config/drivers``."""
    return sorted(path.stem for path in (config_directory() / "drivers").glob("*.yaml"))


@dataclass(frozen=True)
class Stack:
    """One choice of nodes and parameters.

    Attributes:
        scenario: A bundled name or a YAML file; empty to leave it to the parameter files.
        driver: A preset's name; empty for our own ``JointSetpoint``.
        plant: One of `PLANTS` for a simulation; empty for a real cell.
        config: The user's parameter file, which overrides the preset.
        overrides: Parameters by dotted name, which override all files.
    """

    scenario: str = ""
    driver: str = ""
    plant: str = ""
    config: str = ""
    overrides: dict[str, Any] = field(default_factory=dict)

    @property
    def nodes(self) -> tuple[str, ...]:
        """Names of the nodes, which are also those of their executables."""
        return (*NODES, "plant") if self.plant else NODES

    def parameter_files(self) -> list[Path]:
        """In order: later ones override earlier ones.

        Raises:
            InputError: The driver or plant is unknown, or the user's file is missing.
        """
        files = []
        if self.driver:
            if self.driver not in driver_names():
                raise UnknownNameError("driver", self.driver, driver_names())
            files.append(config_directory() / "drivers" / f"{self.driver}.yaml")
        if self.plant:
            if self.plant not in PLANTS:
                raise UnknownNameError("plant", self.plant, PLANTS)
            files.append(config_directory() / "plants" / f"{self.plant}.yaml")
        if self.config:
            if not Path(self.config).is_file():
                raise InputError(f"there is no parameter file {self.config}")
            files.append(Path(self.config).resolve())
        return files

    def parameters(self) -> dict[str, Any]:
        """What overrides the files."""
        return {**({"scenario": self.scenario} if self.scenario else {}), **self.overrides}
