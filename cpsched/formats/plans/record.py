"""What a plan notes about itself: the settings that it was made with, and a checksum that shows later edits.

With the settings, `check` needs no flags. A plan is passed on to others, so it names no folder of this computer: a
file is noted by its path from the job file or, where that would give a folder away, by a key that only this computer
can look up.
"""

import hashlib
import io
import ntpath
import os
import posixpath
import re
import zipfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
import platformdirs

from cpsched.formats.storage import is_workbook, write_atomically
from cpsched.model import InputError
from cpsched.model.requirements import shown
from cpsched.settings import DECLARED, Settings

BLANK_CHECKSUM = "cpsched-sha256:" + "0" * 16
"""Stands in a file where `with_checksum` is to put the real one."""
_CHECKSUM = re.compile(rb"cpsched-sha256:[0-9a-f]{16}")
_IN_KEYED_FOLDER = re.compile(r"<([0-9a-f]{16})>/(.+)", re.DOTALL)


class SettingsRecord(msgspec.Struct, omit_defaults=True):
    """What a plan holds under `read_with`."""

    flags: dict[str, str | bool | list[str]]
    replan: bool = False
    folder: str | None = None
    """Where the plan was written. Only plans of release 1.1.0 have it, and their paths are absolute."""


def settings_record(settings: Settings, job_file: Path, *, is_replan: bool = False) -> dict[str, Any]:
    """The record as JSON holds it."""
    recorded = Settings(**{name: value for name, value in settings.given().items() if DECLARED[name].recorded})
    flags = recorded.with_files(lambda path: _noted_path(path, job_file)).given()
    record: dict[str, Any] = msgspec.to_builtins(SettingsRecord(flags, is_replan))
    return record


def recorded_settings(stored: Any, job_file: Path, plan: Path, wanted: Collection[str]) -> Settings:
    """The `wanted` ones of a plan's record, with its files found again."""
    try:
        record = msgspec.convert(stored, SettingsRecord)
    except msgspec.ValidationError:
        raise InputError("what it notes under 'read_with' is damaged") from None
    for name in record.flags:
        if name not in DECLARED or not DECLARED[name].recorded:
            raise InputError(f"the plan remembers a flag {shown(name)} that is not known")
    flags = dict(record.flags)
    # Release 1.1.0 took the peak so far to be 0 without asking, unless a replan in JSON or xlsx carried it.
    carries_peak = record.replan and plan.suffix.lower() != ".csv"
    if record.folder is not None and "demand_charge" in flags and not carries_peak:
        flags.setdefault("peak_so_far", "0")
    settings = Settings.of({name: value for name, value in flags.items() if name in wanted})
    if record.folder is None:
        return settings.with_files(lambda noted: _first_file(_places(noted, job_file, plan)))
    folder = record.folder
    return settings.with_files(lambda noted: _first_file(_places_of_absolute(noted, folder, plan)))


def _noted_path(path: str, job_file: Path) -> str:
    """From the job file's folder, if that shows only folders below it or ones that were typed in a relative path."""
    whole = Path(os.path.abspath(path))
    with suppress(ValueError):  # on another drive
        relative = Path(os.path.relpath(whole, _folder_of(job_file)))
        typed_parts = () if os.path.isabs(path) else Path(path).parts
        if ".." not in relative.parts or set(relative.parent.parts) <= {"..", *typed_parts}:
            return relative.as_posix()
    folder = os.fsencode(whole.parent)
    key = hashlib.sha256(folder).hexdigest()[:16]
    # Without the entry, `check` says which file it cannot find, and the user names it.
    with suppress(OSError, InputError):
        _folder_entry(key).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(_folder_entry(key), folder)
    return f"<{key}>/{whole.name}"


def _folder_entry(key: str) -> Path:
    """The file, private to this user, that says which folder a key stands for."""
    return platformdirs.user_state_path("cpsched", appauthor=False) / "folders" / key


def _places(noted: str, job_file: Path, plan: Path) -> list[str]:
    """Where a file may be, the likeliest first."""
    folders = [_folder_of(job_file), _folder_of(plan)]
    if keyed := _IN_KEYED_FOLDER.fullmatch(noted):
        key, noted = keyed.groups()
        with suppress(OSError):
            folders.insert(0, os.fsdecode(_folder_entry(key).read_bytes()))
    return [os.path.join(folder, path) for path in (noted, posixpath.basename(noted)) for folder in folders]


def _places_of_absolute(noted: str, written_in: str, plan: Path) -> list[str]:
    """First as if the plan and its files had been moved together, perhaps to another operating system."""
    paths = posixpath if written_in.startswith("/") else ntpath
    places = [noted, os.path.join(_folder_of(plan), paths.basename(noted))]
    with suppress(ValueError):  # on another drive
        places.insert(0, os.path.join(_folder_of(plan), *paths.relpath(noted, written_in).split(paths.sep)))
    return places


def _first_file(places: list[str]) -> str:
    """A regular file, as a pipe that was read once has nothing more to give."""
    for place in map(os.path.normpath, places):
        if os.path.isfile(place):
            is_below = Path(place).is_relative_to(Path.cwd())
            return os.path.relpath(place) if is_below else place
    raise InputError(f"it was made with {os.path.basename(places[0])}, which is no longer there")


def _folder_of(file: Path) -> str:
    return os.path.dirname(os.path.abspath(file))


def with_checksum(content: bytes) -> bytes:
    """The file with its blank checksum filled in. A workbook gets it as the comment of its zip archive."""
    if is_workbook(content):
        buffer = io.BytesIO(content)
        with zipfile.ZipFile(buffer, "a") as archive:
            archive.comment = BLANK_CHECKSUM.encode()
        content = buffer.getvalue()
    return content.replace(BLANK_CHECKSUM.encode(), _checksum(content))


def is_unedited(content: bytes) -> bool:
    """Whether a file is, byte for byte, what `with_checksum` returned."""
    stated = _CHECKSUM.search(content)
    return stated is not None and stated[0] == _checksum(content.replace(stated[0], BLANK_CHECKSUM.encode()))


def _checksum(content: bytes) -> bytes:
    return b"cpsched-sha256:" + hashlib.sha256(content).hexdigest()[:16].encode()
