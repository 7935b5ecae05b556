"""A script that expands a xacro file. It reads a JSON request and prints a JSON answer.

xacro keeps global state, finds packages only through ROS and can recurse without end, so it runs
in a process of its own.
"""

import json
import sys
from pathlib import Path
from typing import Any
from xml.dom import minidom
from xml.parsers import expat

import xacro
from xacro import substitution_args

from ...exceptions import InputError, ScenarioError
from .. import limits
from .resources import Resources
from .text import read_text


def _expand(path: str, arguments: dict[str, str], packages: dict[str, str]) -> dict[str, Any]:
    """Return the expanded URDF, or the arguments of a `ScenarioError` if expansion fails."""
    resources = Resources({name: Path(folder) for name, folder in packages.items()})

    missing: list[InputError] = []  # xacro would repeat such an error, with its class

    def find(package: str) -> str:
        try:
            return str(resources.package(package, Path(path)))
        except InputError as error:
            missing.append(error)
            raise

    def parse(_: None, filename: str) -> minidom.Document:
        text = read_text(Path(filename), limits.URDF_BYTES)
        try:
            return minidom.parseString(text.lstrip())
        except expat.ExpatError as error:
            cause = f"not valid XML: {expat.ErrorString(error.code)}"
            raise ScenarioError(cause, filename, error.lineno) from None

    substitution_args._eval_find = substitution_args._eval_dict["find"] = find
    xacro.parse = parse
    try:
        urdf = xacro.process_file(path, mappings=arguments).toxml()
    except ScenarioError as error:
        return {"cause": error.cause, "file": error.file, "line": error.line}
    except RecursionError:
        return {"cause": "xacro: macros or includes call themselves without end", "file": path}
    except Exception as error:  # a file's expressions are Python, and may raise anything
        cause = " ".join(str(missing[-1] if missing else error).split())[:500] or repr(error)
        return {"cause": f"xacro: {cause}", "file": (xacro.filestack or [path])[-1]}
    if len(urdf) > limits.URDF_BYTES:
        return {"cause": f"expands to over the limit of {limits.URDF_BYTES} bytes", "file": path}
    return {"urdf": urdf}


if __name__ == "__main__":
    print("\n" + json.dumps(_expand(**json.load(sys.stdin))))
