"""This module finds what is wrong with a driver's set-up before anything moves."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from ..settings.driver import ArmSettings
from .outcome import Code, Failure


def outdated_driver(requirement: str) -> Failure | None:
    """Return the failure of an installed package that is older than ``name>=version``.

    A package that is not installed on this machine cannot be checked.
    """
    name, _, least = requirement.partition(">=")
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if name else ():
        with suppress(OSError, ElementTree.ParseError):
            manifest = ElementTree.parse(Path(prefix) / "share" / name / "package.xml")
            if _numbers(version := manifest.findtext("version", "").strip()) >= _numbers(least):
                return None
            return Failure(
                Code.NO_DRIVER,
                f"{name} {version} is installed, which is not safe in contact; install {least} or "
                "later, or clear driver.requires if the robot runs such a release elsewhere",
            )
    return None


def undeclared_stiffness(arms: Iterable[ArmSettings]) -> str:
    """Return a warning if an arm's stiffness is only a preset's guess, or else an empty string."""
    guessed = [arm.command_topic for arm in arms if arm.assumed_stiffness and not arm.stiffness]
    if not guessed:
        return ""
    return (
        f"the stiffness behind {', '.join(guessed)} is only the preset's guess, and a robot as "
        "delivered has another; set the plan's on the robot, and declare it in driver.stiffness"
    )


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))
