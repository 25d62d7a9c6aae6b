"""The terminal: results on standard output, everything else on standard error, and users' text only ever as text."""

import json
import re
from typing import Any

from rich.console import Console
from rich.text import Text

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Carry on in silence: files are still to be written and the exit code still counts."""
        self.quiet = True


out = _Console(markup=False, emoji=False, highlight=False)
err = _Console(markup=False, emoji=False, highlight=False, stderr=True)


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that it cannot steer a terminal."""
    return _UNPRINTABLE.sub(lambda match: match.group().encode("unicode_escape").decode(), text)


def safe(text: object, style: str = "") -> Text:
    """A name from a user's file, for a table cell or a line."""
    return Text(printable(str(text)), style)


def print_json(document: Any) -> None:
    """Written as it is, since rich would wrap long lines."""
    try:
        print(json.dumps(document, indent=1, allow_nan=False), flush=True)
    except BrokenPipeError:
        out.on_broken_pipe()


def note(message: str) -> None:
    _say("Note", "cyan", message)


def warn(message: str) -> None:
    _say("Warning", "yellow", message)


def error(message: str) -> None:
    _say("Error", "bold red", message)


def _say(label: str, style: str, message: str) -> None:
    lines = "\n".join(printable(line) for line in message.split("\n"))
    err.print(Text.assemble((f"{label}: ", style), lines), soft_wrap=True)
