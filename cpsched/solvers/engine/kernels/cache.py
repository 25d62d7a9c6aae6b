"""Where compiled kernels are kept: a folder for each, under a root that no other user can change.

numba reads and writes the files. It would miss a change in a module that a kernel imports, and would run damaged code,
so each folder is named after all that its code depends on, and holds a checksum. A folder is filled under another name
and then renamed, so processes share the cache without locks.
"""

import hashlib
import os
import re
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs

UNUSED_SECONDS = 30 * 24 * 3600
"""A kernel that no solve has loaded for this long is deleted when another is compiled."""
_CHECKSUM = "sha256"
_OUR_FOLDER = re.compile(r"[\w.]+-[0-9a-f]{16}(\.\w+)?")


@dataclass(frozen=True)
class KernelCache:
    """The folders of compiled kernels. No fault of it stops a solve: what cannot be read is compiled again."""

    readable: tuple[Path, ...]
    writable: Path | None
    remarks: tuple[str, ...] = ()
    """Why a root was passed over."""

    def find(self, key: str) -> Path | None:
        """The folder of this kernel, if it is whole and private. Any other is deleted."""
        for root in self.readable:
            folder = root / key
            if _is_sound(folder):
                with suppress(OSError):  # A read-only cache is never pruned either.
                    os.utime(folder)
                return folder
            discard(folder)
        return None

    @contextmanager
    def adding(self, key: str) -> Iterator[Path]:
        """An empty folder, which enters the cache when the block ends. Raises OSError if it cannot."""
        if self.writable is None:
            raise OSError("no private folder can be written")
        _prune(self.writable)
        draft = Path(tempfile.mkdtemp(prefix=f"{key}.", dir=self.writable))
        try:
            yield draft
            (draft / _CHECKSUM).write_bytes(_checksum(draft))
            for file in draft.iterdir():
                file.chmod(0o644)
            try:
                draft.rename(self.writable / key)
            except OSError:
                if self.find(key) is None:  # Otherwise another process was quicker.
                    raise
        finally:
            discard(draft)


def open_cache() -> KernelCache:
    """Read from every private root up to the first that can be written, and write to that one."""
    readable, remarks = [], []
    for root in _roots():
        try:
            _create(root)
            if exposed := _open_to_others(root):
                remarks.append(f"Compiled code is not kept in {root}, because other users can change {exposed}.")
                continue
            readable.append(root)
            tempfile.TemporaryFile(dir=root).close()
        except OSError as error:
            if root not in readable:
                remarks.append(f"Compiled code is not kept in {root}: {error.strerror}.")
        else:
            return KernelCache(tuple(readable), root, tuple(remarks))
    return KernelCache(tuple(readable), None, tuple(remarks))


def discard(folder: Path) -> None:
    """Code that is loaded lives in memory, so this harms no process that is using it."""
    shutil.rmtree(folder, ignore_errors=True)


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / "cpsched"
    with suppress(RuntimeError):  # The user has no home.
        if (usual := platformdirs.user_cache_path("cpsched", appauthor=False)).is_absolute():
            yield usual
    if sys.platform != "win32":
        with suppress(FileNotFoundError):  # Nothing can be written anywhere.
            yield Path(tempfile.gettempdir(), f"cpsched-{os.geteuid()}")


def _create(folder: Path) -> None:
    """Unlike `mkdir(parents=True)`, this makes the parents private too."""
    if not folder.is_dir():
        if folder.parent != folder:
            _create(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)


def _is_sound(folder: Path) -> bool:
    try:
        if any(_open_to_others(path) for path in (folder, *folder.iterdir())):
            return False
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder)
    except OSError:
        return False


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for file in sorted(folder.iterdir()):
        if file.name != _CHECKSUM:
            digest.update(file.read_bytes())
    return digest.hexdigest().encode()


def _prune(root: Path) -> None:
    for folder in root.iterdir():
        with suppress(FileNotFoundError):  # Another process has just renamed or pruned it.
            if _OUR_FOLDER.fullmatch(folder.name) and time.time() - folder.stat().st_mtime > UNUSED_SECONDS:
                discard(folder)


def _open_to_others(path: Path, is_parent: bool = False) -> Path | None:
    """The first file, folder or link on the way to `path` that a user other than this one or root can change."""
    if sys.platform == "win32":
        # Windows has access lists in place of modes, and by default they make a user's profile private.
        profile = Path.home().resolve(), platformdirs.user_data_path().resolve()
        return None if any(path.resolve().is_relative_to(folder) for folder in profile) else path
    if path.parent != path and (exposed := _open_to_others(path.parent, is_parent=True)):
        return exposed
    status = path.lstat()
    # In a user namespace, root appears under another number, as the owner of "/".
    if status.st_uid not in (os.geteuid(), 0, os.stat("/").st_uid):
        return path
    if stat.S_ISLNK(status.st_mode):
        path.stat()  # Raises for a loop of links.
        return _open_to_others(path.parent / path.readlink(), is_parent)
    if is_parent and status.st_mode & stat.S_ISVTX:
        return None  # As in /tmp, others can add files but not replace ours.
    if status.st_mode & stat.S_IWOTH or (status.st_mode & stat.S_IWGRP and not _has_personal_group(path)):
        return path
    return None


def _has_personal_group(path: Path) -> bool:
    """Many Linux systems give each user a group of their own, and make every new folder writable by it."""
    if sys.platform != "linux":
        return False
    import grp
    import pwd

    try:
        user = pwd.getpwuid(os.geteuid())
        group = grp.getgrgid(path.stat().st_gid)
    except KeyError:
        return False
    # Containers put their users in root's group, and under an access list the group's mode stands for other users too.
    if group.gr_gid == 0 or "system.posix_acl_access" in os.listxattr(path):
        return False
    return group.gr_gid == user.pw_gid and group.gr_name == user.pw_name and set(group.gr_mem) <= {user.pw_name}
