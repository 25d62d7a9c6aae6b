"""Where the `cpsched` program starts."""

import sys
import time
from typing import NoReturn

from cpsched.commands.process import Exit, end_process, prepare_process


def main() -> NoReturn:
    # Python's own start is all computing, so the processor time used so far dates it.
    started = time.monotonic() - time.process_time()
    prepare_process()
    try:
        # Imported here, so that a Ctrl-C while Typer and Rich load ends without a traceback.
        from cpsched.commands.app import run

        code = run(sys.argv[1:], started)
    except KeyboardInterrupt:
        code = Exit.INTERRUPTED
    end_process(code)
