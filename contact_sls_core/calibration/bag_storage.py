"""The storage files of ROS 2 bags, and the serialised messages in them.

Each file names its own topics and types. So ``metadata.yaml``, which a recorder that was killed
leaves out and ``ros2 bag reindex`` fills in badly, is never read.
"""

import errno
import glob
import shlex
import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ..exceptions import InputError

_ENDINGS = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_ZSTD_FRAME = b"\x28\xb5\x2f\xfd"


class Stored(NamedTuple):
    """One message in CDR, with its topic, its type and the time in s at which it was recorded."""

    topic: str
    kind: str
    received: float
    data: bytes


def is_storage(path: Path) -> bool:
    """Return whether ``path`` is named like a bag's storage file."""
    return path.name.lower().endswith(_ENDINGS) and not path.is_dir()


def storage_files(path: Path) -> list[Path]:
    """Return a storage file itself, or those in a folder and below it, each once."""
    if not path.is_dir():
        return [path]
    found = sorted(map(Path, glob.glob(f"{glob.escape(str(path))}/**", recursive=True)))
    files = {file.resolve(): file for file in reversed(found) if is_storage(file)}
    # Playing a compressed bag leaves the plain file beside it.
    return sorted(file for file in files.values() if file.with_suffix("").resolve() not in files)


def stored_messages(file: Path, kinds: Collection[str]) -> Iterator[Stored]:
    """Yield the file's messages of the types ``kinds``. No other message or type is looked at.

    Raises:
        InputError: The file cannot be read. The message says how a damaged one is recovered.
    """
    import zstandard

    name, unpacker = file.name.lower(), zstandard.ZstdDecompressor()
    is_mcap = name.removesuffix(".zstd").endswith(".mcap")
    try:
        with file.open("rb") as stream, tempfile.TemporaryDirectory() as folder:
            plain = file
            if name.endswith(".zstd"):
                with (plain := Path(folder, "plain")).open("wb") as copy:
                    shutil.copyfileobj(
                        unpacker.stream_reader(stream, read_across_frames=True), copy
                    )
            for one in (_from_mcap if is_mcap else _from_sqlite)(plain, kinds):
                if one.data.startswith(_ZSTD_FRAME):  # the recorder compressed each message
                    one = one._replace(data=unpacker.decompressobj().decompress(one.data))
                yield one
    except Exception as error:  # the libraries have no common class for a damaged file
        # A seek before the start of a very short file is an OSError without a file's name.
        if isinstance(error, OSError) and (error.filename or error.errno == errno.ENOSPC):
            raise InputError(f"cannot read the bag {file}: {error.strerror}") from None
        raise InputError(
            f"cannot read the bag {file}: it is cut short or damaged, as when the recorder is "
            f"killed. Save what it holds with `{_recovery(file, is_mcap)}`, and give that file"
        ) from None


def _recovery(file: Path, is_mcap: bool) -> str:
    """Return the shell command that copies what is whole in a damaged file."""
    unpack, source = "", shlex.quote(str(file))
    if file.suffix.lower() == ".zstd":
        unpack, source = f"zstd -dc {source} > unpacked; ", "unpacked"
    if is_mcap:
        return f"{unpack}mcap recover {source} -o recovered.mcap"
    return f"{unpack}sqlite3 {source} .recover | sqlite3 recovered.db3"


def _from_mcap(file: Path, kinds: Collection[str]) -> Iterator[Stored]:
    from mcap.reader import NonSeekingReader, SeekingReader

    with file.open("rb") as stream:
        reader = SeekingReader(stream, validate_crcs=True)
        if (index := reader.get_summary()) and index.chunk_indexes and index.schemas:
            wanted = {key for key, schema in index.schemas.items() if schema.name in kinds}
            topics = {one.topic for one in index.channels.values() if one.schema_id in wanted}
            messages = reader.iter_messages(topics)
        else:
            stream.seek(0)
            messages = NonSeekingReader(stream).iter_messages(log_time_order=False)
        for schema, channel, message in messages:
            if schema and schema.name in kinds:
                yield Stored(channel.topic, schema.name, 1e-9 * message.log_time, message.data)


def _from_sqlite(file: Path, kinds: Collection[str]) -> Iterator[Stored]:
    # An immutable database opens in a read-only folder too, but without the messages that a killed
    # recorder has left in its write-ahead log.
    mode = "mode=ro" if Path(f"{file.resolve()}-wal").exists() else "immutable=1"
    query = (
        "SELECT name, type, 1e-9 * timestamp, data FROM messages JOIN topics "
        f"ON topics.id = topic_id WHERE type IN ({', '.join('?' * len(kinds))})"
    )
    with closing(sqlite3.connect(f"{file.resolve().as_uri()}?{mode}", uri=True)) as database:
        yield from map(Stored._make, database.execute(query, tuple(kinds)))
