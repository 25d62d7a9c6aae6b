"""The life of the process: when it began, and how it ends."""

import gc
import io
import os
import sys
import time
from contextlib import suppress
from typing import NoReturn

from cpsched.commands.shared.exits import Exit

OBJECTS_PER_COLLECTION = 50_000
"""At the default of 700, the collector keeps searching what imports have built, none of which is garbage."""


def main() -> NoReturn:
    # Python's own start is all computing, so the processor time used so far dates it.
    started = time.monotonic() - time.process_time()
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    # No method has use for BLAS's threads, which spin from the moment that numpy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _spell_out_what_cannot_be_encoded()
    try:
        from cpsched.commands.app import run

        code = run(sys.argv[1:], started)
    except KeyboardInterrupt:
        code = Exit.INTERRUPTED
    _leave(code)


def _spell_out_what_cannot_be_encoded() -> None:
    """A name that the terminal's encoding lacks must not cost the user the plan."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _leave(code: int) -> NoReturn:
    """End the process now. The interpreter's own shutdown can hang or crash while a solver is inside native code."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    os._exit(code)
