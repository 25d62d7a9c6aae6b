"""Bytes, text and JSON in, within the limits; whole files out, or none."""

import io
import json
import os
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count, islice
from pathlib import Path
from typing import Any

from cpsched.model import InputError, limits
from cpsched.model.requirements import shown

FilePath = str | os.PathLike[str]

_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"),
)
"""Unicode, and the code pages in which Windows saves text."""


@contextmanager
def at_place(place: object) -> Iterator[None]:
    """Put a file, a row or a flag in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except RecursionError:
        raise InputError(f"{place}: lists and objects are nested hundreds deep; check the file") from None


def read_bytes(path: FilePath) -> bytes:
    try:
        with open(path, "rb") as file:
            # A pipe has no size, so what is read counts too.
            size = os.fstat(file.fileno()).st_size
            content = file.read((size or limits.MAX_FILE_BYTES) + 1) if size <= limits.MAX_FILE_BYTES else b""
    except (OSError, ValueError) as error:
        # What was meant as an address may hold a key.
        name = re.sub(r"(?<=:/).*@|(?<=\?)\w+=.*", "...", str(path))
        raise InputError(f"{name}: cannot be read ({os_reason(error)}); check the path") from None
    if max(size, len(content)) > limits.MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is over the limit of {limits.MAX_FILE_BYTES // 10**6} MB; split it")
    return content


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the name of its code page if that had to be guessed. `encoding` is that of `--encoding`."""
    name = encoding or _detect_encoding(content)
    try:
        # Some programs double the byte-order mark, pad with NUL or end with Ctrl-Z.
        text = content.decode(name).lstrip("\ufeff").rstrip("\x1a\x00")
    except LookupError:
        raise InputError(f"--encoding {shown(name)} is unknown; give one such as utf-8 or cp1252") from None
    except ValueError:
        remedy = "save it as CSV UTF-8, or name its encoding, as in --encoding cp1252"
        raise InputError(f"the file is not text in {name}; {remedy}") from None
    # Rows pasted together from two files would spell one machine in two ways, and so plan on two.
    if not encoding and name in ("cp1250", "cp1252", "cp1254") and re.search(rb"\xc3[\x9f-\xbc]", content):
        raise InputError(f"the file mixes UTF-8 with {name}, which garbles its names; retype them, or give --encoding")
    if not text or text.isspace():
        raise InputError("the file is empty; check that it was saved or downloaded whole")
    if "\x00" in text:
        raise InputError("this is not a text file; save it as CSV, xlsx or JSON")
    return text, None if encoding or name.startswith("utf") else name


def _detect_encoding(content: bytes) -> str:
    """From each cell that is not ASCII, once: figures and repeated names would drown the few words that tell."""
    if b"\x00" in content[:100]:
        sample = content  # UTF-16 and UTF-32 cannot be cut apart as bytes
    else:
        lines = islice((line for line in io.BytesIO(content) if not line.isascii()), 2000)
        cells = re.split(rb"[;,\t\r\n]", b"".join(lines))
        sample = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    if not sample:
        return "utf-8"
    import chardet  # slow to import, and most files are ASCII

    found = chardet.detect(sample, include_encodings=_ENCODINGS, compat_names=False)["encoding"]
    if found is None:
        raise InputError("this is not a text file; save it as CSV, xlsx or JSON")
    return found


def read_json(path: FilePath) -> Any:
    content = read_bytes(path)
    with at_place(path):
        return parse_json(_unicode_text(content))


def is_workbook(content: bytes) -> bool:
    """A zip archive (xlsx, ods) or an OLE file (xls, or xlsx with a password)."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def json_text(content: bytes) -> str | None:
    """The text of a file that holds JSON; None for a workbook or a CSV file."""
    if is_workbook(content) or not looks_like_json(_unicode_text(content, errors="ignore")):
        return None
    return _unicode_text(content)


def _unicode_text(content: bytes, errors: str = "strict") -> str:
    """JSON is Unicode by its standard, so names are not left to a guess."""
    try:
        return content.decode(json.detect_encoding(content), errors).lstrip("\ufeff").rstrip("\x1a\x00")
    except UnicodeDecodeError:
        raise InputError("the file is not in UTF-8, as JSON must be; save it as UTF-8") from None


def looks_like_json(text: str) -> bool:
    """A table may have a title such as `[Draft]`, and JSON may have been given a comment that it must not have."""
    return re.match(r'\s*+(?:(?://|```).*+\s*+)*+(?:\{|\[\s*(?:[\[\]{"\d-]|$))', text) is not None


def parse_json(text: str) -> Any:
    if not text.strip():
        raise InputError("the file is empty; check that it was saved or downloaded whole")
    _refuse_oversized_json(text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        is_comment = text.startswith(("//", "/*", "#", "```"), error.pos)
        remedy = "remove the comment or code fence" if is_comment else "check commas, quotes and brackets there"
        raise InputError(f"{place}: not valid JSON ({error.msg}); {remedy}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has thousands of digits; shorten it") from None


def _refuse_oversized_json(text: str) -> None:
    """Judged from the text, since two bytes of it become seventy in memory."""
    if text.count("{") + text.count("[") > limits.MAX_JSON_CONTAINERS or text.count(",") > limits.MAX_CELLS:
        most = f"{limits.MAX_JSON_CONTAINERS:,} objects and lists or {limits.MAX_CELLS:,} values"
        raise InputError(f"the file is over the limit of {most}; split it")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        values = " and ".join([shown(value) for name, value in pairs if name == key][:2])
        raise InputError(f"the key {shown(key)} appears twice in one object, as {values}; keep one")
    return members


def require_writable(path: FilePath) -> None:
    """Raise now what `write_atomically` would raise later, leaving nothing behind."""
    with _writing(path) as (target, draft):
        if not _is_stream(target):
            draft.touch(exist_ok=False)
            _require_closed(target)


def _require_closed(target: Path) -> None:
    """On Windows, a file that Excel has open can be neither replaced nor opened for writing."""
    try:
        os.close(os.open(target, os.O_WRONLY))
    except FileNotFoundError:
        pass
    except PermissionError:
        raise PermissionError("it is open in another program, or locked") from None


def free_path(path: Path, *, numbered: bool = False) -> Path:
    """The path or, if that is taken or is to be `numbered`, the first free one with -2, -3 and so on."""
    if not numbered and not os.path.lexists(path):
        return path
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(name for name in names if not os.path.lexists(name))


def write_elsewhere(path: Path, content: bytes) -> Path | None:
    """For a file that must not be lost although its path cannot be written. Returns where it went, if anywhere.

    That is under a free name beside the path, or else in the temporary folder.
    """
    with suppress(InputError):
        beside = free_path(path.with_stem(path.stem[:100]), numbered=True)
        write_atomically(beside, content)
        return beside
    return write_temporary(content, path.suffix)


def write_temporary(content: bytes, suffix: str) -> Path | None:
    """A new file in the temporary folder, which only this user can read. None if that fails too."""
    try:
        handle, name = tempfile.mkstemp(suffix, "cpsched-")
    except OSError:
        return None
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
    except OSError:
        os.unlink(name)
        return None
    return Path(name)


def json_bytes(document: dict[str, Any]) -> bytes:
    """With one period, job or row to a line, so that a person can read, edit and diff the file."""
    dump = json.JSONEncoder(allow_nan=False).encode

    def member(key: str, value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return f" {dump(key)}: [\n  " + ",\n  ".join(map(dump, value)) + "\n ]"
        return f" {dump(key)}: {dump(value)}"

    members = ",\n".join(member(key, value) for key, value in document.items())
    return f"{{\n{members}\n}}\n".encode()


def write_atomically(
    path: FilePath, content: bytes, *, replace: bool = True, like: Path | None = None, private: bool = False
) -> None:
    """Leave either the whole new file or the old one untouched. It keeps its permissions, or gets those of `like`.

    A `private` one is for this user alone.
    """
    with _writing(path) as (target, draft):
        if not replace and target.exists():
            raise FileExistsError("it is already there, and is kept")
        if _is_stream(target):
            target.write_bytes(content)
            return
        with draft.open("xb") as file:
            if private:
                draft.chmod(0o600)
            elif like or target.exists():
                shutil.copymode(like or target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)


def make_folder(folder: Path, *, private: bool = False) -> None:
    try:
        folder.mkdir(0o700 if private else 0o777, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder ({os_reason(error)}); choose another path") from None


def examples_folder() -> Path:
    """The files that come with cpsched: inside the package once it is installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "instances" if (package / "instances").is_dir() else package.parent / "instances"


def _is_stream(target: Path) -> bool:
    """A device or a pipe must be written to, never replaced."""
    return target.exists() and not target.is_file()


@contextmanager
def _writing(path: FilePath) -> Iterator[tuple[Path, Path]]:
    """The file that a path stands for, and a name beside it for a draft that is removed afterwards."""
    try:
        target = Path(path) if _is_stream(Path(path)) else Path(os.path.realpath(path))
        if target.is_dir():
            raise IsADirectoryError("it is a folder")
        if not target.parent.is_dir():
            raise FileNotFoundError("its folder does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError("it is read-only")
        draft = target.with_name(f".cpsched-{os.urandom(6).hex()}.tmp")
        try:
            yield target, draft
        finally:
            with suppress(OSError):
                draft.unlink()
    except (OSError, ValueError) as error:
        remedy = "choose another path, or close the file if it is open"
        raise InputError(f"{path}: cannot be written ({os_reason(error)}); {remedy}") from None


def without_folders(message: str, files: Iterable[str]) -> str:
    """Each file by its name alone, in any of the spellings that a reader may have given its path."""
    for file in sorted(files, key=len, reverse=True):
        name = Path(file).name
        if name and name != file:
            message = message.replace(shown(file), shown(name)).replace(file, name).replace(str(Path(file)), name)
    return message


def os_reason(error: Exception) -> str:
    """Such as "no space left on device"."""
    return (getattr(error, "strerror", None) or str(error)).lower()
