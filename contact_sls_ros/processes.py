"""This module starts the nodes as separate processes on this machine, without ``ros2 launch``."""

import contextlib
import fcntl
import os
import random
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from contact_sls_core.exceptions import ContactSlsError
from contact_sls_core.runtime.interpreter import module_command

from .stack import PARENT_VARIABLE, Stack

# These ids avoid the commonly used low ones, and their ports avoid Linux's ephemeral range.
_DOMAINS = range(30, 101)
_STOP_TIMEOUT = 10.0


class NodeDied(ContactSlsError):
    """The process of a node has ended unexpectedly.

    Attributes:
        status: The exit status of the process. It is 2 if the node refused its parameters.
    """

    def __init__(self, name: str, status: int, log: str) -> None:
        self.status = status
        super().__init__(f"the {name} ended with status {status}" + (f": {log}" if log else ""))


@contextlib.contextmanager
def private_domain(domain: int | None = None) -> Iterator[int]:
    """Confine this process and its children to loopback, in a ROS domain of their own.

    If ``domain`` is None, choose one that no other caller of this function on the machine holds.
    """
    with contextlib.ExitStack() as stack:
        for candidate in random.sample(_DOMAINS, len(_DOMAINS)) if domain is None else ():
            with contextlib.suppress(OSError):
                path = Path(tempfile.gettempdir()) / f"contact_sls-domain-{candidate}.lock"
                lock = os.open(path, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o644)
                stack.callback(os.close, lock)
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                domain = candidate
                break
        if domain is None:
            raise ContactSlsError(f"all ROS domains from {_DOMAINS[0]} to {_DOMAINS[-1]} are taken")
        before = dict(os.environ)
        stack.callback(os.environ.update, before)
        stack.callback(os.environ.clear)
        for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
            os.environ.pop(name, None)
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        yield domain


class Processes:
    """This context manager runs the nodes of ``stack``, or only ``nodes`` if they are given.

    Attributes:
        running: The processes, keyed by node name.

    Raises:
        InputError: The stack's driver or plant is unknown, or its parameter file is missing.
    """

    def __init__(self, stack: Stack, nodes: Iterable[str] | None = None) -> None:
        self._stack, self._files = stack, stack.parameter_files()
        self._nodes = stack.nodes if nodes is None else tuple(nodes)
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> "Processes":
        self._folder = tempfile.TemporaryDirectory(prefix="contact_sls-")
        for name in self._nodes:
            self.start(name)
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop(*self.running)
        self._folder.cleanup()

    def start(
        self, name: str, overrides: dict[str, Any] | None = None, remappings: Iterable[str] = ()
    ) -> None:
        """Start the node ``name``, with parameters and rules such as ``from:=to`` of its own."""
        files = list(self._files)
        if parameters := {**self._stack.parameters(), **(overrides or {})}:
            files.append(Path(self._folder.name) / f"{name}.yaml")
            files[-1].write_text(_parameter_file(parameters), encoding="utf-8")
        command = [*module_command(f"{__package__}.nodes.{name}"), "--ros-args"]
        command += ["--disable-external-lib-logs"]
        command += [word for file in files for word in ("--params-file", str(file))]
        command += [word for rule in remappings for word in ("--remap", rule)]
        variables = {
            PARENT_VARIABLE: str(os.getpid()),
            "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{message}",
        }
        with self._log_path(name).open("wb") as log:
            self.running[name] = subprocess.Popen(
                command,
                env={**os.environ, **variables},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Only this process gets Ctrl-C, and then stops the nodes.
            )

    def stop(self, *names: str) -> None:
        """Ask the named nodes to end, and wait until they have."""
        processes = [self.running.pop(name) for name in names]
        for process in processes:
            process.terminate()
        for process in processes:
            try:
                process.wait(_STOP_TIMEOUT)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def log(self, name: str) -> str:
        """Return everything that the node ``name`` has printed so far."""
        return self._log_path(name).read_text(encoding="utf-8", errors="replace").strip()

    def check(self) -> None:
        """Raise `NodeDied` if a node has ended."""
        for name, process in self.running.items():
            if (status := process.poll()) is not None:
                raise NodeDied(name, status, self.log(name)[-2000:])

    def _log_path(self, name: str) -> Path:
        return Path(self._folder.name) / f"{name}.log"


def _parameter_file(parameters: dict[str, Any]) -> str:
    """Return the text of a ROS parameter file that sets ``parameters`` for all nodes.

    Every string is quoted, because ROS would read a scenario named ``1e3`` as a number. Dotted
    names are nested, because ROS ignores a dotted key that two earlier files set in nested form.
    """
    nested: dict[str, Any] = {}
    for name, value in parameters.items():
        group, dot, rest = name.partition(".")
        nested[group] = {**nested.get(group, {}), rest: value} if dot else value

    class Dumper(yaml.SafeDumper):
        pass

    Dumper.add_representer(
        str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
    )
    return yaml.dump({"/**": {"ros__parameters": nested}}, Dumper=Dumper, allow_unicode=True)
