"""The container of plans and run records: an ``.npz`` with a JSON header and a checksum."""

import hashlib
import io
import json
import math
import os
import stat
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ..base.arrays import Array
from ..base.atomic import PathLike
from ..compat.files import migrate
from ..exceptions import InputError, PlanFileError
from .encoding import decode, encode

VERSION = 1
"""The format that this release writes, and the newest that it reads."""

MAX_BYTES = 1 << 30
"""The largest size of a file in bytes, whether packed or unpacked."""

MAX_HEADER_BYTES = 16 << 20
MAX_ARRAYS = 50_000

T = TypeVar("T")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def pack(value: Any, label: str) -> bytes:
    """Return the file content that stores a dataclass, marked as holding a ``label``.

    Equal values give equal bytes.
    """
    arrays: dict[str, Array] = {}
    content = encode(value, type(value), arrays)
    header = {"format": f"contact_sls {label}", "version": VERSION, "content": content}
    arrays["header"] = _text_array(json.dumps(header, allow_nan=False))
    arrays["checksum"] = _text_array(_checksum(arrays))
    _check_size(len(arrays), sum(array.nbytes + 128 for array in arrays.values()))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            member = io.BytesIO()
            np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)
            info = zipfile.ZipInfo(f"{name}.npy")
            archive.writestr(info, member.getvalue(), zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def unpack(content: bytes, kinds: Mapping[str, type[T]]) -> T:
    """Return the dataclass stored in ``content``, as the type that ``kinds`` gives for its label.

    Raises:
        PlanFileError: The file is damaged, altered, too large, too new or of another kind.
    """
    arrays = _read_arrays(content)
    header = _read_header(arrays)
    stored = arrays.pop("checksum", np.zeros(0)).tobytes()
    if stored != _checksum(arrays).encode():
        raise PlanFileError("it was altered after it was written: the checksum does not match")
    label = header["format"].removeprefix("contact_sls ")
    if label not in kinds:
        raise PlanFileError(f"it holds a {label:.40}, not a {' or '.join(kinds)}")
    migrate(header.get("content"))
    try:
        return decode(header.get("content"), kinds[label], arrays)
    except InputError as error:
        raise PlanFileError(str(error)) from None


def load(path: PathLike, parse: Callable[[bytes], T]) -> T:
    """Read a file, and return what ``parse`` makes of its content.

    Raises:
        PlanFileError: The file cannot be read or parsed. The message names the file.
    """
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise PlanFileError("it is not a regular file")
        _check_size(0, status.st_size)
        with open(path, "rb") as file:
            return parse(file.read())
    except OSError as error:
        raise PlanFileError(f"cannot read {path}: {error.strerror or error}") from None
    except PlanFileError as error:
        raise PlanFileError(f"cannot read {path}: {error}") from None


def _check_size(arrays: int, size: int) -> None:
    if size > MAX_BYTES:
        raise PlanFileError(f"it is too large: {size >> 20} MiB, of at most {MAX_BYTES >> 20}")
    if arrays > MAX_ARRAYS:
        raise PlanFileError(f"it is too large: {arrays} arrays, of at most {MAX_ARRAYS}")


def _read_arrays(content: bytes) -> dict[str, Array]:
    _check_size(0, len(content))
    if not content.startswith(b"PK"):
        raise PlanFileError("it is not an .npz file" if content else "it is empty")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            _check_size(len(members), sum(member.file_size for member in members))
            if "header.npy" not in archive.namelist():
                raise PlanFileError("it is not a file of contact_sls, or its header is lost")
            return {m.filename.removesuffix(".npy"): _read_array(archive, m) for m in members}
    except PlanFileError:
        raise
    except _DAMAGE as error:
        raise PlanFileError(f"it is truncated or damaged ({error})") from None


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    """Read one array of the archive, after checking that it has the size that it declares.

    `numpy.load` would instead allocate whatever size the member claims to have.
    """
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{member.filename} has an unknown compression")
    with archive.open(member) as file:
        stream = io.BytesIO(file.read(member.file_size))
    np.lib.format.read_magic(stream)
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "fiub":
        raise PlanFileError(f"{member.filename} does not hold plain numbers")
    if math.prod(shape) * dtype.itemsize != member.file_size - stream.tell():
        raise ValueError(f"{member.filename} has not the size that it declares")
    stream.seek(0)
    return np.ascontiguousarray(np.lib.format.read_array(stream, allow_pickle=False))


def _read_header(arrays: dict[str, Array]) -> dict[str, Any]:
    if arrays["header"].nbytes > MAX_HEADER_BYTES:
        raise PlanFileError(f"it is too large: the header is over {MAX_HEADER_BYTES >> 20} MiB")
    try:
        header = json.loads(arrays["header"].tobytes())
        ours, version = header["format"].startswith("contact_sls "), header["version"]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        ours, version = False, 0
    if not ours or type(version) is not int or version < 1:
        raise PlanFileError("it is not a file of contact_sls, or its header is damaged")
    if version > VERSION:
        raise PlanFileError(
            f"its format is version {version}, newer than version {VERSION} which this release "
            "reads; upgrade contact_sls"
        )
    return header


def _checksum(arrays: dict[str, Array]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        array = np.ascontiguousarray(arrays[name])
        digest.update(f"{name} {array.dtype.str} {list(array.shape)}\n".encode())
        digest.update(array.data)
    return digest.hexdigest()


def _text_array(text: str) -> Array:
    return np.frombuffer(text.encode(), dtype=np.uint8)
