"""Bytes to text."""

import io
import re
from itertools import islice

from cpsched.model import InputError
from cpsched.model.requirements import shown

_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"),
)
"""Unicode, and the code pages in which Windows saves text."""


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
    if not encoding and name in ("cp1250", "cp1252", "cp1254") and re.search(rb"\xc3[\x9f-\xbc]", content):
        raise InputError(f"the file mixes UTF-8 with {name}, which garbles its names; retype them, or give --encoding")
    if not text or text.isspace():
        raise InputError("the file is empty; check that it was saved or downloaded whole")
    if "\x00" in text:
        raise InputError("this is not a text file; save it as CSV, xlsx or JSON")
    return text, None if encoding or name.startswith("utf") else name


def _detect_encoding(content: bytes) -> str:
    """From the lines that are not ASCII, since rows of figures would drown the few words that tell."""
    is_wide = b"\x00" in content[:100]  # the lines of UTF-16 and UTF-32 cannot be cut apart as bytes
    sample = (
        content if is_wide else b"".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 2000))
    )
    if not sample:
        return "utf-8"
    import chardet  # slow to import, and most files are ASCII

    found = chardet.detect(sample, include_encodings=_ENCODINGS, compat_names=False)["encoding"]
    if found is None:
        raise InputError("this is not a text file; save it as CSV, xlsx or JSON")
    return found
