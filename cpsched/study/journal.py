"""A file with a line of JSON for each finished piece of work, only ever appended to, from which the work resumes."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

from cpsched.model import InputError

VERSION = 1
_LONGEST_LINE_BYTES = 64 * 2**20
Record = TypeVar("Record")


@dataclass(frozen=True)
class JournalFormat(Generic[Record]):
    """One kind of journal, such as a benchmark's."""

    name: str
    """The value of `format` in each line."""
    work: str
    piece: str
    """What messages call the whole and a line, such as "benchmark" and "run"."""
    to_json: Callable[[Record], dict[str, Any]]
    from_json: Callable[[dict[str, Any]], Record]
    """Raises ValueError for a damaged line, as `msgspec.convert` does."""

    @contextmanager
    def open(self, path: Path) -> Iterator["Journal[Record]"]:
        """For writing, by one process at a time. A last line that was cut short is dropped."""
        with ExitStack() as stack:
            with _explaining(path, "write"):
                stream = path.open("a+b")
                stack.callback(_close, stream)
                stack.enter_context(self._locked(path))
                stream.seek(0)
                records, whole_bytes = self._read(path, stream)
                stream.truncate(whole_bytes)
            yield Journal(self, path, stream, records)

    def read(self, path: Path) -> list[Record]:
        """Safe while another process is writing."""
        with _explaining(path, "read"), path.open("rb") as stream:
            return self._read(path, stream)[0]

    def _locked(self, path: Path) -> Any:
        """Two writers would repeat each other's work. The lock has a file of its own, as on Windows it bars readers."""
        import filelock  # Slow to import.

        real = path.resolve()
        try:
            return filelock.FileLock(real.with_name(f".{real.name}.lock")).acquire(blocking=False)
        except filelock.Timeout:
            remedy = "wait, or give --results another file"
            raise InputError(f"{path}: another {self.work} is writing it; {remedy}") from None

    def _read(self, path: Path, stream: IO[bytes]) -> tuple[list[Record], int]:
        """The records, and the bytes that they fill. A last line that a kill cut short is no record."""
        records: list[Record] = []
        whole_bytes = 0
        line_start = json.dumps({"format": self.name})[:-1].encode()
        for number, line in enumerate(iter(lambda: stream.readline(_LONGEST_LINE_BYTES), b""), 1):
            if not line.endswith(b"\n") and len(line) < _LONGEST_LINE_BYTES:
                # A power cut can leave zero bytes. Anything else that starts unlike our lines is not ours to cut.
                written = line.rstrip(b"\0")
                if line_start.startswith(written[: len(line_start)]) and (written or records):
                    break
            if line.strip():
                records.append(self._parse(line, f"{path}, line {number}"))
            whole_bytes += len(line)
        return records, whole_bytes

    def _parse(self, line: bytes, place: str) -> Record:
        try:
            data = json.loads(line)
            if data["format"] != self.name or not line.endswith(b"\n"):
                raise ValueError
            version = data["version"]
            if version == VERSION:
                return self.from_json(data)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
            remedy = "delete the line if it is damaged, or give --results another file"
            raise InputError(f"{place}: this is not a {self.work} {self.piece}; {remedy}") from None
        raise InputError(f"{place}: format version {version!r} is not {VERSION}; upgrade cpsched to read it")


@dataclass(frozen=True)
class Journal(Generic[Record]):
    """An open file, and the records that it held when opened."""

    format: JournalFormat[Record]
    path: Path
    stream: IO[bytes]
    records: list[Record]

    def append(self, record: Record) -> None:
        """On the disk when this returns."""
        line = {"format": self.format.name, "version": VERSION, **self.format.to_json(record)}
        with _explaining(self.path, "write"):
            self.stream.write(json.dumps(line, allow_nan=False).encode() + b"\n")
            self.stream.flush()
            os.fsync(self.stream.fileno())


def _close(stream: IO[bytes]) -> None:
    with suppress(OSError):  # A write that failed has been reported.
        stream.close()


@contextmanager
def _explaining(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot {verb} {path}: {error.strerror}; mend that, or give --results another file") from None
