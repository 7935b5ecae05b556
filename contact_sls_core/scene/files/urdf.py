"""A URDF's XML, with the line of every element and a check of its tree."""

import math
import unicodedata
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from ...base.arrays import Array
from ...exceptions import InputError, ScenarioError, UnknownNameError
from .. import limits
from . import quantities
from .placements import placement

JOINT_TYPES = ("revolute", "continuous", "prismatic", "fixed")


class Urdf:
    """One robot description. Only its tree is checked here, so visual elements never matter.

    Attributes:
        path: The path of the file.
        links: The ``<link>`` elements by name, in the file's order.
        joints: The ``<joint>`` elements by name.
        materials: The ``<material>`` elements that have a colour, by name.

    Raises:
        ScenarioError: ``text`` is not a URDF, or its links do not form a tree of supported joints.
    """

    def __init__(self, path: Path, text: str, generated: bool = False) -> None:
        self.path, self._generated = path, generated
        self._lines: dict[Element, int] = {}
        root = self._parse(text)
        if root.tag != "robot":
            raise self.error(root, f"not a URDF: the top element is <{root.tag}>, not <robot>")
        self.links, self.joints = self._named(root, "link"), self._named(root, "joint")
        self.materials = {one.get("name"): one for one in root.iterfind(".//material[color]")}
        if not 0 < len(self.links) <= limits.LINKS:
            raise self.error(root, f"needs 1 to {limits.LINKS} links, got {len(self.links)}")
        self._check_tree()

    def error(self, element: Element, cause: str) -> ScenarioError:
        """Return an error that points at ``element``.

        For xacro's output the line number is left out, because it would not match the user's file.
        """
        return ScenarioError(
            cause, str(self.path), None if self._generated else self._lines[element]
        )

    def numbers(
        self, element: Element | None, attribute: str, size: int, default: tuple[float, ...] = ()
    ) -> Array:
        """Return ``size`` finite numbers from an attribute, or ``default`` if it is left out."""
        text = None if element is None else element.get(attribute)
        if element is None or (text is None and default):
            return np.array(default, dtype=float)
        where = f"<{element.tag}> {attribute}"
        if text is None:
            raise self.error(element, f"{where} is missing")
        try:
            values = [quantities.parse(word) for word in text.split()]
        except InputError as error:
            raise self.error(element, f"{where}: {error}") from None
        if len(values) != size:
            raise self.error(element, f"{where} must have {size} values, got {text[:60]!r}")
        return np.array(values, dtype=float)

    def limit(self, joint: Element, attribute: str, default: float) -> float:
        """Return a value of a joint's ``<limit>``.

        Huge values count as infinite, because exporters write 1e16 or the like for infinity.
        """
        limit = joint.find("limit")
        if limit is not None:
            with suppress(KeyError, ValueError):
                if abs(value := float(limit.attrib[attribute])) > quantities.LARGEST:
                    return math.copysign(math.inf, value)
        return float(self.numbers(limit, attribute, 1, (default,))[0])

    def rating(self, joint: Element, attribute: str) -> float:
        """Return a joint's effort or velocity limit, which is infinite if there is none.

        Exporters write 0 or -1 to say that there is none.
        """
        value = self.limit(joint, attribute, 0.0)
        return value if value > 0 else math.inf

    def position_limits(self, joint: Element, soft: bool = False) -> tuple[float, float]:
        """Return a joint's lowest and highest position.

        With ``soft``, they are narrowed to the soft limits of its ``<safety_controller>``. Soft
        limits that leave no room are how files say that there are none.
        """
        if joint.get("type") == "continuous":
            return -math.inf, math.inf
        lower, upper = self.limit(joint, "lower", 0.0), self.limit(joint, "upper", 0.0)
        safety = joint.find("safety_controller") if soft else None
        low = max(lower, float(self.numbers(safety, "soft_lower_limit", 1, (lower,))[0]))
        high = min(upper, float(self.numbers(safety, "soft_upper_limit", 1, (upper,))[0]))
        return (low, high) if low < high else (lower, upper)

    def origin(self, element: Element) -> Array:
        """Return the placement that an element's ``<origin>`` gives."""
        origin, zero = element.find("origin"), (0.0, 0.0, 0.0)
        position = self.numbers(origin, "xyz", 3, zero)
        if origin is not None and "quat_xyzw" in origin.attrib:
            try:
                return placement(position, quaternion=self.numbers(origin, "quat_xyzw", 4))
            except ScenarioError:
                raise
            except InputError as error:
                raise self.error(origin, str(error)) from None
        return placement(position, self.numbers(origin, "rpy", 3, zero))

    def link_of(self, joint: Element, end: str) -> str:
        """Return the name of a joint's ``"parent"`` or ``"child"`` link."""
        element = joint.find(end)
        if element is None or "link" not in element.attrib:
            raise self.error(joint, f"joint {joint.get('name')!r} needs <{end} link=...>")
        name = element.attrib["link"]
        if name not in self.links:
            raise self.error(element, str(UnknownNameError("link", name, self.links)))
        return name

    def _parse(self, text: str) -> Element:
        # Namespaces stay unresolved, as in ROS's parser: files often use undeclared prefixes.
        parser, builder = expat.ParserCreate("utf-8"), TreeBuilder()
        body = unicodedata.normalize("NFC", text).lstrip()
        skipped = text.count("\n", 0, len(text) - len(text.lstrip()))

        def start(tag: str, attributes: dict[str, str]) -> None:
            trimmed = {key: value.strip() for key, value in attributes.items()}
            self._lines[builder.start(tag, trimmed)] = parser.CurrentLineNumber + skipped

        def refuse_entity(name: str, *_: object) -> None:
            line = parser.CurrentLineNumber + skipped
            raise ScenarioError(f"the XML entity {name!r} is not supported", str(self.path), line)

        parser.StartElementHandler, parser.EndElementHandler = start, builder.end
        parser.EntityDeclHandler = refuse_entity
        try:
            parser.Parse(body.encode(), True)
        except expat.ExpatError as error:
            cause = f"not valid XML: {expat.ErrorString(error.code)}"
            raise ScenarioError(cause, str(self.path), error.lineno + skipped) from None
        return builder.close()

    def _named(self, root: Element, tag: str) -> dict[str, Element]:
        elements: dict[str, Element] = {}
        for element in root.findall(tag):
            name = element.get("name")
            if not name:
                raise self.error(element, f"a <{tag}> has no name")
            if name in elements:
                raise self.error(element, f"there are two {tag}s named {name!r}")
            elements[name] = element
        return elements

    def _check_tree(self) -> None:
        parents: dict[str, str] = {}
        for name, joint in self.joints.items():
            if (kind := joint.get("type")) not in JOINT_TYPES:
                raise self.error(
                    joint,
                    f"joint {name!r} has the type {kind!r}, which is not supported; "
                    f"the supported types are {', '.join(JOINT_TYPES)}",
                )
            child = self.link_of(joint, "child")
            if child in parents:
                raise self.error(
                    joint, f"joint {name!r} closes a loop at link {child!r}, which is not supported"
                )
            parents[child] = self.link_of(joint, "parent")
        roots = [name for name in self.links if name not in parents]
        if len(roots) > 1:
            raise self.error(
                self.links[roots[1]], f"no joints connect the links {roots[0]!r} and {roots[1]!r}"
            )
        for name, link in self.links.items():
            above, seen = name, set()
            while above in parents:
                if above in seen:
                    raise self.error(link, f"link {above!r} is in a loop, which is not supported")
                seen.add(above)
                above = parents[above]
