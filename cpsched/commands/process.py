"""The life of the process: when it began, and how it ends."""

import os
import sys
import time
from contextlib import suppress
from typing import NoReturn

from cpsched.commands.exits import Exit


def main() -> NoReturn:
    # Python's own start is all computing, so the processor time used so far dates it.
    started = time.monotonic() - time.process_time()
    try:
        from cpsched.commands.app import run

        code = run(sys.argv[1:], started)
    except KeyboardInterrupt:
        code = Exit.INTERRUPTED
    leave(code)


def leave(code: int) -> NoReturn:
    """End the process now. The interpreter's own shutdown can hang or crash while a solver is inside native code."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    os._exit(code)
