"""YAML as plain lists, mappings and text, with the line of every value.

Scalars stay text, because only the schema knows what each one means: YAML's own guesses would
make ``1e-3`` a word, ``010`` eight and a link called ``no`` false.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from ...exceptions import InputError, ScenarioError, UnknownNameError
from .. import limits
from .text import read_text

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")


class TooManyError(ScenarioError):
    """A scenario exceeds one of the `limits`."""


@dataclass
class _Node:
    value: Any
    line: int
    children: dict[Any, "_Node"] = field(default_factory=dict)
    size: int = 1
    depth: int = 0


@dataclass(frozen=True)
class Place:
    """A position in a scenario file, which errors can point to. Index it like the file's data."""

    file: Path
    node: _Node
    label: str = ""

    def __getitem__(self, key: str | int) -> "Place":
        label = f"{self.label}[{key}]" if isinstance(key, int) else f"{self.label}.{key}"
        node = self.node.children.get(key, _Node(None, self.node.line))
        return Place(self.file, node, label.removeprefix("."))

    @property
    def value(self) -> Any:
        """The value that the file holds here, or None if it is left out."""
        return self.node.value

    def error(self, cause: str) -> ScenarioError:
        """Return an error that carries this place's file, line and key."""
        text = f"{self.label}: {cause}" if self.label else cause
        return ScenarioError(text, str(self.file), self.node.line)

    def unknown(self, what: str, name: str, valid: Iterable[str]) -> ScenarioError:
        """Return an error for a name that is not ``valid``, suggesting the nearest that is."""
        return self.error(str(UnknownNameError(what, name, valid)))

    def limit(self, count: int, limit: int, what: str) -> None:
        """Raise an error at this place if ``count`` exceeds ``limit``."""
        try:
            limits.check(count, limit, what)
        except InputError as error:
            placed = self.error(str(error))
            raise TooManyError(placed.cause, placed.file, placed.line) from None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Attach this place to any input error in the block that does not have a place yet."""
        try:
            yield
        except ScenarioError:
            raise
        except InputError as error:
            raise self.error(str(error)) from None


def read_document(path: Path) -> Place:
    """Read a YAML file, and return the place of its top level.

    Raises:
        ScenarioError: The file is unreadable, is not one YAML document, repeats a key or exceeds a
            size limit.
    """
    return document_of(read_text(path, limits.SCENARIO_BYTES), path)


def document_of(text: str, path: Path) -> Place:
    """Do as `read_document`, with the ``text`` that stands or will stand in the file."""
    # Text pasted from a web page is indented and spaced with no-break spaces.
    text = unicodedata.normalize("NFC", re.sub("[\xa0\u2007\u2009\u202f]", " ", text))
    try:
        return Place(path, _Reader(path, text).document())
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line = mark.line + 1 if mark else 1
        cause = f"not valid YAML: {error.problem}"
        culprit = "".join(text.split("\n")[line - 1 : line])
        if culprit.startswith("```"):
            cause += "; remove the Markdown fence"
        elif "\t" in culprit:
            cause += "; this line has a tab, and YAML is indented with spaces"
        elif error.context_mark and error.context_mark.line + 1 != line:
            cause += f" ({error.context} from line {error.context_mark.line + 1})"
        raise ScenarioError(cause, str(path), line) from None
    except yaml.reader.ReaderError as error:
        character = chr(error.character)
        line = text.count("\n", 0, text.find(character)) + 1
        raise ScenarioError(f"not text: it holds {character!r}", str(path), line) from None


class _Reader:
    """A builder of nodes from parser events, which checks limits before anything is expanded."""

    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._events = yaml.parse(text, _LOADER)
        self._anchors: dict[str, _Node] = {}
        self._size = 0

    def document(self) -> _Node:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 0)
                if node.value is not None:
                    documents.append(node)
        if not documents:
            raise self._error("the file is empty", 1)
        if len(documents) > 1:
            raise self._error("a second document; a file holds one scenario", documents[1].line)
        return documents[0]

    def _error(self, cause: str, line: int) -> ScenarioError:
        return ScenarioError(cause, str(self._path), line)

    def _count(self, size: int, depth: int, line: int) -> None:
        self._size += size
        if self._size > limits.VALUES:
            raise self._error(f"more than {limits.VALUES} values with aliases expanded", line)
        if depth > limits.DEPTH:
            raise self._error(f"nested more than {limits.DEPTH} deep", line)

    def _node(self, event: Any, depth: int) -> _Node:
        line, before = event.start_mark.line + 1, self._size
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    f"the alias *{event.anchor} has no finished anchor above it; "
                    "put a pattern that begins with * in quotes",
                    line,
                )
            node = self._anchors[event.anchor]
            self._count(node.size, depth + node.depth, line)
            return node
        self._count(1, depth, line)
        if event.tag and not re.fullmatch(r"!|tag:yaml\.org,2002:[a-z]+", event.tag):
            raise self._error(f"the YAML tag {event.tag!r} is not supported", line)
        if isinstance(event, yaml.ScalarEvent):
            node = _Node(None if not event.style and event.value in _NULLS else event.value, line)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = self._sequence(line, depth)
        else:
            node = self._mapping(line, depth)
        node.size = self._size - before
        node.depth = max((child.depth + 1 for child in node.children.values()), default=0)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _members(self, depth: int) -> list[_Node]:
        """Read and return the nodes up to the end of the list or mapping that is open."""
        nodes: list[_Node] = []
        previous, tight, spaced = None, None, False
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            if isinstance(previous, yaml.ScalarEvent) and isinstance(event, yaml.ScalarEvent):
                if not _adjacent(previous, event):
                    spaced = True
                elif _halves_of_a_number(previous, event):
                    tight = tight or (f"{previous.value},{event.value}", nodes[-1].line)
            nodes.append(self._node(event, depth + 1))
            previous = event
        # [0,0,1] is three numbers. [0,5, 1] would be too, and is far more likely meant as two.
        if tight and spaced:
            raise self._error(
                f"{tight[0]!r} looks like a decimal comma: write {tight[0].replace(',', '.')}, "
                "or put a space after the comma if these are two numbers",
                tight[1],
            )
        return nodes

    def _sequence(self, line: int, depth: int) -> _Node:
        nodes = self._members(depth)
        return _Node([node.value for node in nodes], line, dict(enumerate(nodes)))

    def _mapping(self, line: int, depth: int) -> _Node:
        nodes = self._members(depth)
        own: dict[str, _Node] = {}
        for key, value in zip(nodes[::2], nodes[1::2], strict=True):
            if not isinstance(key.value, str):
                raise self._error("a key must be a name", key.line)
            if key.value in own:
                first = own[key.value].line
                raise self._error(f"the key {key.value!r} is repeated from line {first}", key.line)
            own[key.value] = replace(value, line=key.line)
        children = self._merged(own.pop("<<")) | own if "<<" in own else own
        return _Node({key: child.value for key, child in children.items()}, line, children)

    def _merged(self, node: _Node) -> dict[str, _Node]:
        merged: dict[str, _Node] = {}
        for source in node.children.values() if isinstance(node.value, list) else [node]:
            if not isinstance(source.value, dict):
                raise self._error("<< takes a mapping or a list of mappings", node.line)
            for key, child in source.children.items():
                merged.setdefault(key, child)
        return merged


def _adjacent(first: Any, second: Any) -> bool:
    """Return whether only a single character, the comma, stands between two scalars."""
    end, start = first.end_mark, second.start_mark
    return bool(start.line == end.line and start.column == end.column + 1)


def _halves_of_a_number(first: Any, second: Any) -> bool:
    return bool(
        not (first.style or second.style)
        and re.fullmatch(r"[-+\u2212]?\d+", first.value)
        and re.match(r"\d+(?![.\d])", second.value)
    )
