"""Files that the settings name by an address, fetched into the user's cache.

The readers and a plan's record see only the fetched file. So an address, which may hold a key, reaches no output, and
`check` later reads the same prices without fetching anything. A message names the host alone.
"""

import hashlib
import logging
import re
import shutil
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from http.client import responses
from urllib.parse import parse_qsl, quote, urlsplit

import platformdirs

from cpsched.formats.remarks import Remarks
from cpsched.formats.storage import at_place, make_folder, write_atomically
from cpsched.formats.values.clock import moment_at
from cpsched.model import InputError
from cpsched.settings import Settings, is_address

MOST_BYTES = 50_000_000
MOST_SECONDS = 60.0
"""For one address, with all its attempts."""
SILENT_SECONDS = 15.0
"""An attempt ends when the server sends nothing for so long."""
RETRY_WAITS = (1.0, 3.0)
KEPT_DAYS = 90

_PLACEHOLDER = re.compile(r"\{(?P<edge>start|end)(?:(?P<days>[-+]\d{1,3})d)?(?::(?P<format>[^{}]+))?\}")
_SECRET_NAME = re.compile(r"key|token|secret|pass|auth|sig", re.IGNORECASE)
_SHORTEST_SECRET = 6
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class _PassingFault(InputError):
    """Another attempt may succeed."""


def downloaded(settings: Settings) -> Settings:
    """The same settings, with a file in place of each address."""
    return settings.with_files(lambda text: _download(text, settings) if is_address(text) else text)


def _download(template: str, settings: Settings) -> str:
    host = _host(template)
    with at_place(f"the download from {host}"):
        address = _with_dates(template.strip(), settings)
        content = _fetch_in_time(address)
        return _keep(_without_secrets(content, address), host)


def _host(address: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(address.strip())
        # A password with a / or # in it would be taken for the port, and its user for the host.
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return re.sub(r"[^\w.-]", "_", parts.hostname)[:100]
    raise InputError("an address is not understood; write it as https://HOST/PATH, with any password percent-encoded")


def _with_dates(template: str, settings: Settings) -> str:
    """Without --start and --end, the span is the next two days, which hold all prices that are out."""
    if re.search(r"\{\s*(start|end)", _PLACEHOLDER.sub("", template), re.IGNORECASE):
        raise InputError("a date in its address is not understood; write it as {start:%Y-%m-%d} or {start-7d:%Y-%m-%d}")
    if not _PLACEHOLDER.search(template):
        return template
    from cpsched.formats.series import SeriesRequest  # slow to import

    spanning = replace(settings, start=settings.start or "now", end=settings.end or "+2d")
    start, end, zone = SeriesRequest(settings=spanning, remarks=Remarks(), source="").undated_span("")
    edges = {"start": moment_at(start, zone), "end": moment_at(end, zone)}

    def filled(match: re.Match[str]) -> str:
        moment = edges[match["edge"]] + timedelta(days=int(match["days"] or 0))
        return quote(_formatted(moment, match["format"] or "%Y-%m-%d"), safe="/:")

    return _PLACEHOLDER.sub(filled, template)


def _formatted(moment: datetime, pattern: str) -> str:
    try:
        # The C library's own %s ignores the moment's zone, and Windows has none.
        return moment.strftime(pattern.replace("%s", str(int(moment.timestamp()))))
    except ValueError:
        raise InputError("a date's format in its address is not understood; use one such as %Y-%m-%d") from None


def _fetch_in_time(address: str) -> bytes:
    """In a thread, since the library's own time limit holds for each wait, and a server may send a byte at a time."""
    content: Future[bytes] = Future()

    def fetch() -> None:
        try:
            content.set_result(_fetch_with_retries(address))
        except Exception as error:
            content.set_exception(error)

    with _without_request_log():
        threading.Thread(target=fetch, daemon=True).start()
        try:
            return content.result(MOST_SECONDS)
        except TimeoutError:
            raise InputError(f"it took over {MOST_SECONDS:g} s; try again later") from None


@contextmanager
def _without_request_log() -> Iterator[None]:
    """urllib3 logs whole addresses."""
    logger = logging.getLogger("urllib3")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _fetch_with_retries(address: str) -> bytes:
    for seconds in RETRY_WAITS:
        with suppress(_PassingFault):
            return _fetch(address)
        time.sleep(seconds)
    return _fetch(address)


def _fetch(address: str) -> bytes:
    """The library's errors quote the address, so none of their text is passed on."""
    import requests  # slow to import

    try:
        with requests.get(address, timeout=SILENT_SECONDS, stream=True) as response:
            _require_success(response.status_code)
            content = bytearray()
            for chunk in response.iter_content(2**16):
                content += chunk
                if len(content) > MOST_BYTES:
                    raise InputError(f"it is over the limit of {MOST_BYTES // 10**6} MB; ask for a shorter span")
            return bytes(content)
    except requests.exceptions.SSLError:
        remedy = "if your network has its own authority, name its file in REQUESTS_CA_BUNDLE"
        raise InputError(f"the server's certificate is not trusted; {remedy}") from None
    except (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError):
        raise _PassingFault("the server does not answer, or breaks off; check the address and the network") from None
    except InputError:
        raise
    except (requests.RequestException, ValueError) as error:
        raise InputError(f"it failed ({type(error).__name__}); check the address") from None


def _require_success(status: int) -> None:
    answer = f"the server answers {status} {responses.get(status, '')}".strip()
    if status in _PASSING_STATUSES:
        raise _PassingFault(f"{answer}; try again later")
    if status in (401, 403):
        raise InputError(f"{answer}; check the key or the password in the address")
    if status != 200:
        raise InputError(f"{answer}; check the address, and that these days are published")


def _without_secrets(content: bytes, address: str) -> bytes:
    """Some servers repeat the request in their answer, from which a reader's message may quote."""
    parts = urlsplit(address)
    secrets = [parts.password or "", *(value for name, value in parse_qsl(parts.query) if _SECRET_NAME.search(name))]
    for secret in secrets:
        if len(secret) >= _SHORTEST_SECRET:
            content = content.replace(secret.encode(errors="replace"), b"***")
    return content


def _keep(content: bytes, host: str) -> str:
    """In a folder that is named for the content, so that no later download replaces what a plan was made with."""
    downloads = platformdirs.user_cache_path("cpsched", appauthor=False) / "downloads"
    make_folder(downloads, private=True)
    path = downloads / hashlib.sha256(content).hexdigest()[:12] / host
    make_folder(path.parent)
    write_atomically(path, content)
    oldest = time.time() - timedelta(days=KEPT_DAYS).total_seconds()
    for folder in downloads.iterdir():
        with suppress(OSError):  # another process has removed it
            if folder.stat().st_mtime < oldest:
                shutil.rmtree(folder)
    return str(path)
