"""Parts of remote files are fetched here, and kept in a cache so that a second run needs no network."""

import hashlib
import http.client
import os
import re
import ssl
import time
import urllib.error
import urllib.request
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ...base.atomic_writes import write_atomically
from ...base.errors import InputError
from ...base.progress import Progress, ignore_progress

TIMEOUT = 15.0  # seconds without a byte
PAUSES = (0.5, 1.5, 4.0)  # seconds before each further try
LONGEST_PAUSE = 20.0  # that a server may ask for
MISSING_FOR = 30 * 86400  # seconds after which a tile that was missing is asked for again
CHUNK = 1 << 16
CACHE_NAME = re.compile(r"[0-9a-f]{40}\.(part|missing)")  # nothing else in the folder is ever removed


class _PassingError(Exception):
    """Something went wrong that another try may not meet."""

    def __init__(self, cause: str, pause: float = 0) -> None:
        super().__init__(cause)
        self.pause = pause


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *given: Any) -> None:
        return None


@dataclass(frozen=True)
class Fetcher:
    """A fetcher gets ranges of bytes from its cache, or else from the network."""

    cache: Path
    mirror: str = ""
    limit: int = 2 << 30  # bytes in the cache
    is_online: bool = True
    progress: Progress = ignore_progress

    def locate(self, host: str, key: str) -> str:
        """Return a file's address, on the mirror if there is one."""
        return f"{self.mirror.rstrip('/')}/{host.split('.s3')[0]}/{key}" if self.mirror else f"https://{host}/{key}"

    def fetch(self, host: str, key: str, start: int, stop: int, share: float = 0) -> tuple[bytes, int] | None:
        """Return a range of a file, which may end sooner, and the file's size; or None if the server lacks it."""
        name = f"{host}/{key}"
        part, marker = self._get_path(f"{name} {start} {stop}", "part"), self._get_path(name, "missing")
        with suppress(OSError):
            kept = part.read_bytes()
            size = int.from_bytes(kept[:8], "big")
            if len(kept) - 8 == min(stop, size) - start > 0:
                with suppress(OSError):  # a farm's cache may be read-only
                    part.touch()
                return kept[8:], size
        if marker.exists() and (not self.is_online or time.time() - marker.stat().st_mtime < MISSING_FOR):
            return None
        if not self.is_online:
            raise InputError(
                "This needs the internet, and Blender's online access is off. Turn on Allow Online Access under "
                "Preferences, System, Network (--online-mode before -c)."
            )
        try:
            found = self._try_repeatedly(self.locate(host, key), start, stop, share)
        except InputError:
            if marker.exists():
                return None
            raise
        with suppress(InputError), write_atomically(part if found else marker) as draft:
            draft.write_bytes(found[1].to_bytes(8, "big") + found[0] if found else b"")
        return found

    def forget_missing(self, host: str, key: str) -> None:
        """Ask for a file again next time, although it was missing."""
        with suppress(OSError):
            self._get_path(f"{host}/{key}", "missing").unlink()

    def _get_path(self, name: str, kind: str) -> Path:
        return self.cache / f"{hashlib.sha1(name.encode()).hexdigest()}.{kind}"

    def _try_repeatedly(self, address: str, start: int, stop: int, share: float) -> tuple[bytes, int] | None:
        host = urlsplit(address).netloc
        for pause in (*PAUSES, None):
            self.progress(share, f"Fetching {address.rpartition('/')[2]}")
            try:
                return self._request(address, start, stop, share)
            except _PassingError as failure:
                if pause is None:
                    raise InputError(f"{host} {failure}. Check your connection, and try again.") from None
                end = time.monotonic() + max(pause, min(failure.pause, LONGEST_PAUSE))
                while time.monotonic() < end:
                    self.progress(share, f"Waiting for {host}")
                    time.sleep(min(0.1, pause))
        return None

    @cached_property
    def _opener(self) -> urllib.request.OpenerDirector:
        import certifi

        context = ssl.create_default_context()
        context.load_verify_locations(certifi.where())  # Blender's Python may know no authorities of its own
        is_local = urlsplit(self.mirror).hostname in ("127.0.0.1", "localhost", "::1")
        proxies = urllib.request.ProxyHandler({} if is_local else None)
        return urllib.request.build_opener(proxies, _NoRedirects, urllib.request.HTTPSHandler(context=context))

    def _request(self, address: str, start: int, stop: int, share: float) -> tuple[bytes, int] | None:
        host = urlsplit(address).netloc
        login = InputError(f"A web page answered in place of {host}. If this network needs a login, do that first.")
        request = urllib.request.Request(
            address, headers={"Range": f"bytes={start}-{stop - 1}", "User-Agent": "Terralapse"}
        )
        try:
            with self._opener.open(request, timeout=TIMEOUT) as reply:
                if "html" in reply.headers.get("Content-Type", ""):
                    raise login
                total = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", reply.headers.get("Content-Range", ""))
                # A server that knows no ranges sends the file from its start.
                first, size = map(int, total.groups()) if total else (0, int(reply.headers.get("Content-Length", 0)))
                data = self._read(reply, start - first, min(stop, size) - start, share)
        except urllib.error.HTTPError as error:
            with error:
                is_page = "html" in error.headers.get("Content-Type", "")
                if error.code == 404 or (error.code == 403 and not is_page):
                    return None
                if error.code in (408, 429) or (error.code >= 500 and error.code != 511):
                    asked = error.headers.get("Retry-After", "")
                    cause = f"is too busy, or out of order (status {error.code})"
                    raise _PassingError(cause, float(asked) if asked.isdigit() else 0) from None
                if is_page or error.code // 100 == 3:
                    raise login from None
                raise InputError(f"{host} refuses the request (status {error.code}). Try again later.") from None
        except (OSError, http.client.HTTPException, ValueError) as error:
            raise _PassingError(f"does not answer ({getattr(error, 'reason', error) or 'cut off'})") from None
        if not start and data[:2] not in (b"II", b"MM"):
            raise login
        return data, size

    def _read(self, reply: Any, skipped: int, count: int, share: float) -> bytes:
        data = bytearray()
        while len(data) < count and skipped >= 0:
            self.progress(share, "Fetching")
            chunk = reply.read(min(CHUNK, skipped or count - len(data)))
            if not chunk:
                break
            data += b"" if skipped else chunk
            skipped -= len(chunk) if skipped else 0
        if len(data) != count or count <= 0:
            raise _PassingError("cuts its answers short")
        return bytes(data)

    def trim_cache(self) -> None:
        """Remove the parts that have gone unused longest, until the cache is within its limit."""
        with suppress(OSError):
            files = [(each.stat(), each) for each in os.scandir(self.cache) if CACHE_NAME.fullmatch(each.name)]
            excess = sum(status.st_size for status, _ in files) - self.limit
            for status, entry in sorted(files, key=lambda each: each[0].st_mtime):
                if excess <= 0:
                    break
                Path(entry.path).unlink(missing_ok=True)
                excess -= status.st_size
