"""Compiled kernels on disk. No fault of the cache stops a solve: what cannot be read is compiled again.

numba's own cache needs numba to load, misses changes in the modules that a kernel imports, and raises on a damaged
file or a full disk.
"""

import hashlib
import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite

from cpsched.solvers.engine.kernels.jit import Kernel
from cpsched.solvers.engine.kernels.native.linking import MachineCode, link, processor

_CHECKSUM_BYTES = 32


def load(kernel: Kernel) -> bool:
    """Whether the kernel is ready to run. Its file has a checksum, as damaged machine code would crash the process."""
    for folder in _folders(_module(kernel)):
        if kernel.entry is not None:
            break
        with suppress(OSError):
            content = (folder / _file_name(kernel)).read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                imports, _, object_file = payload.partition(b"\n")
                kernel.entry = link(MachineCode(object_file, tuple(imports.decode().split())))
    return kernel.entry is not None


def keep(kernel: Kernel, code: MachineCode) -> None:
    """Make the kernel ready to run and save its code, as far as either is possible."""
    kernel.entry = link(code)
    if kernel.entry is None or (folder := cache_folder(_module(kernel))) is None:
        return
    with suppress(OSError):
        file, payload = folder / _file_name(kernel), " ".join(code.imports).encode() + b"\n" + code.object_file
        draft = file.with_suffix(f".{os.urandom(4).hex()}")
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


def source_size(kernel: Kernel) -> int:
    """A measure of the time that it takes to compile."""
    with suppress(OSError):
        return sum(map(len, _sources(_module(kernel)).values()))
    return 0


def _module(kernel: Kernel) -> str:
    return kernel.function.__module__.partition(".kernels.")[2]


def _file_name(kernel: Kernel) -> str:
    """One for each kernel and processor."""
    tools = sys.implementation.cache_tag, llvmlite.__version__, processor()
    return f"{kernel.function.__name__}-{hashlib.sha256(repr(tools).encode()).hexdigest()[:12]}.kernel"


def _folders(module: str) -> list[Path]:
    """Named after the sources of a kernel module. One that is read-only may have been filled with the install."""
    try:
        sources = _sources(module) | _sources("native.shortcuts")
    except OSError:
        return []
    digest = hashlib.sha256(b"".join(source for _, source in sorted(sources.items()))).hexdigest()[:16]
    return [root / f"{module}-{digest}" for root in _roots()]


def cache_folder(module: str) -> Path | None:
    """The first that can be written."""
    for folder in _folders(module):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


@cache
def _sources(module: str) -> dict[str, bytes]:
    sources = {module: Path(__file__).parent.joinpath(module.replace(".", "/") + ".py").read_bytes()}
    for imported in re.findall(rb"^from cpsched\.solvers\.engine\.kernels\.([\w.]+)", sources[module], re.MULTILINE):
        sources |= _sources(imported.decode())
    return sources


def _roots() -> list[Path]:
    usual = "~/Library/Caches" if sys.platform == "darwin" else os.environ.get("LOCALAPPDATA", "~/.cache")
    user = Path(os.path.expanduser(os.environ.get("XDG_CACHE_HOME") or usual))
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    roots = [Path(chosen).absolute() / "cpsched"] if chosen else []
    return [root for root in (*roots, user / "cpsched", Path(__file__).with_name("__pycache__")) if root.is_absolute()]
