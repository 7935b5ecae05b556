"""Reading a robot file, and expanding it with xacro if it needs that."""

import json
import re
import subprocess
from collections.abc import Mapping
from pathlib import Path

from ...exceptions import ScenarioError
from ...runtime.interpreter import module_command, with_import_path
from .. import limits
from .resources import Resources
from .text import read_text
from .urdf import Urdf


def read_urdf(path: Path, arguments: Mapping[str, str], resources: Resources) -> Urdf:
    """Read the robot from a URDF file, or from a xacro file with these ``arguments``.

    Raises:
        ScenarioError: The file is unreadable or is not a URDF, or xacro fails on it.
    """
    text = read_text(path, limits.URDF_BYTES)
    if not text.strip():
        raise ScenarioError("the file is empty", str(path), 1)
    if not (path.suffix.lower() == ".xacro" or re.search(r"<xacro:", _without_comments(text))):
        if arguments:
            raise ScenarioError("'xacro_args' are given, but this is no xacro file", str(path))
        return Urdf(path, text)
    packages = {name: str(folder.absolute()) for name, folder in resources.packages.items()}
    request = {"path": str(path.absolute()), "arguments": dict(arguments), "packages": packages}
    try:
        process = subprocess.run(
            module_command(f"{__package__}.xacro_process"),
            input=json.dumps(request).encode(),
            capture_output=True,
            timeout=limits.XACRO_SECONDS,
            env=with_import_path(),
        )
    except subprocess.TimeoutExpired:
        raise ScenarioError(f"xacro took over {limits.XACRO_SECONDS} s", str(path)) from None
    if process.returncode:
        last = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ScenarioError(f"xacro could not run: {last}", str(path))
    answer = json.loads(process.stdout.splitlines()[-1])
    if "cause" in answer:
        raise ScenarioError(**answer | {"cause": answer["cause"] + _argument_hint(text, arguments)})
    macros = _declared("macro", text)
    if macros and "<link" not in _without_comments(answer["urdf"]):
        cause = (
            f"this file only defines macros ({', '.join(macros[:8])}) and has no links; give the "
            "file that includes it and calls one of them"
        )
        raise ScenarioError(cause, str(path))
    return Urdf(path, answer["urdf"], generated=True)


def _argument_hint(text: str, given: Mapping[str, str]) -> str:
    """Return a clause that names the file's arguments which were left out, if there are any."""
    used = re.findall(r"\$\(arg\s+(\w+)\s*\)", _without_comments(text))
    left = [name for name in dict.fromkeys(_declared("arg", text) + used) if name not in given]
    return f"; the file takes {', '.join(left[:8])} from 'xacro_args'" if left else ""


def _declared(tag: str, text: str) -> list[str]:
    return re.findall(rf"<xacro:{tag}\s[^<>]*?\bname=[\"'](\w+)", _without_comments(text))


def _without_comments(text: str) -> str:
    first, *rest = text.split("<!--")
    return first + "".join(piece.partition("-->")[2] for piece in rest)
