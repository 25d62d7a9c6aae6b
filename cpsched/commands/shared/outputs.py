"""`--output`: refused before the work starts, if at all."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from cpsched.formats.storage import require_writable
from cpsched.model import InputError


def require_outputs(paths: Iterable[Path], suffixes: Collection[str], inputs: Sequence[Path | None] = ()) -> None:
    """Raise InputError for a path that has none of the suffixes, cannot be written, or is one of the inputs."""
    for path in paths:
        if path.suffix.lower() not in suffixes:
            raise InputError(f"--output {path}: the extension picks the format; use {', '.join(suffixes)}")
        require_writable(path)
        if path.exists() and any(read and read.exists() and path.samefile(read) for read in inputs):
            raise InputError(f"--output {path} would overwrite an input file; choose another name")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder ({error.strerror}); choose another path") from None
