"""Archives are unpacked here: zip and tar, and files packed with gzip, bzip2 or xz."""

import bz2
import gzip
import lzma
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from ..base.errors import InputError
from .damage import make_damage_error
from .extensions import ARCHIVE_EXTENSIONS

MAX_BYTES = 8_000_000_000  # bytes, unpacked, with those of inner archives
MAX_FILES = 5000
MAX_DEPTH = 3  # archives inside one another
_STREAMS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open, b"\xfd7z": lzma.open}
_FAILURES = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, RuntimeError, NotImplementedError, ValueError),
)


def is_archive(path: Path, head: bytes) -> bool:
    """Return whether the file that begins with `head` is an archive that `unpack` reads."""
    # Raw heights can begin with any bytes.
    is_packed = head[:3] in _STREAMS and path.suffix.lower() in ARCHIVE_EXTENSIONS
    return head.startswith(b"PK\x03\x04") or _is_tar(head) or is_packed


def unpack(path: Path, folder: Path, is_wanted: Callable[[Path], bool]) -> list[Path]:
    """Write the files in the archive `path` under `folder`, and return their paths.

    An archive among them is replaced by its own files, if it `is_wanted`.
    """
    return _Unpacker(path.name, folder, is_wanted).unpack(path, folder, 1)


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def _read_head(path: Path, opener: Callable[[Path], Any] = lambda path: path.open("rb")) -> bytes:
    with opener(path) as file:
        return bytes(file.read(512))


class _Unpacker:
    """An unpacker keeps one count of bytes and of files over an archive and all those inside it."""

    def __init__(self, name: str, folder: Path, is_wanted: Callable[[Path], bool]) -> None:
        self._name, self._is_wanted = name, is_wanted
        self._room = min(MAX_BYTES, shutil.disk_usage(folder).free // 2)
        self._bytes = self._files = 0

    def unpack(self, path: Path, folder: Path, depth: int) -> list[Path]:
        try:
            members = self._unpack_one(path, folder)
        except InputError:
            raise
        except _FAILURES as error:
            raise make_damage_error(
                path.name if depth == 1 else f"{path.name}, in {self._name},", "Download it again."
            ) from error
        found = []
        for member in dict.fromkeys(members):
            is_inner = member.suffix.lower() in ARCHIVE_EXTENSIONS and is_archive(member, _read_head(member))
            if not (is_inner and (len(members) == 1 or self._is_wanted(member))):
                found.append(member)
            elif depth == MAX_DEPTH:
                raise InputError(f"{self._name} has archives over {MAX_DEPTH} deep. Unpack it, and choose one of them.")
            else:  # a lone packed file stays beside its header and its .prj
                is_lone = _read_head(member)[:3] in _STREAMS and not re.search(r"\.(tar\.\w+|t\w\w\d?)$", member.name)
                found += self.unpack(
                    member, member.parent if is_lone else member.with_name(f"{member.name}_"), depth + 1
                )
        return found

    def _unpack_one(self, path: Path, folder: Path) -> list[Path]:
        head = _read_head(path)
        opener = _STREAMS.get(head[:3])
        if head.startswith(b"PK\x03\x04"):
            return self._unpack_zip(path, folder)
        if opener is None or _is_tar(_read_head(path, opener)):
            return self._unpack_tar(path, folder)
        with opener(path) as stream:
            return self._write(stream, folder, path.stem)

    def _unpack_zip(self, path: Path, folder: Path) -> list[Path]:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if not each.is_dir()]
            if any(each.flag_bits & 1 for each in members):
                raise InputError(f"{path.name} has a password. Unpack it first.")
            self._check(sum(each.file_size for each in members), len(members))
            written = []
            for each in members:
                with archive.open(each) as stream:
                    written += self._write(stream, folder, each.filename)
            return written

    def _unpack_tar(self, path: Path, folder: Path) -> list[Path]:
        written = []
        with tarfile.open(path) as archive:
            for each in archive:
                self._check(each.size, 1)
                if each.isfile() and (stream := archive.extractfile(each)):  # no links and no devices
                    written += self._write(stream, folder, each.name)
                else:
                    self._files += 1
        return written

    def _write(self, stream: IO[bytes], folder: Path, name: str) -> list[Path]:
        """Write one file under `folder`, wherever its name points, and return it. A Mac's hidden ones are left out."""
        parts = [re.sub(r'[<>:"|?*\0-\x1f]', "_", part) for part in re.split(r"[/\\]", name) if part.strip(". ")]
        self._files += 1
        if not parts or "__MACOSX" in parts or parts[-1].startswith("._"):
            return []
        target = folder.joinpath(*parts)
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            while block := stream.read(2**22):
                self._check(len(block), 0)
                self._bytes += file.write(block)
        return [target]

    def _check(self, size: int, files: int) -> None:
        """Refuse so many more bytes and files, if they are beyond the limits."""
        if self._bytes + size > self._room or self._files + files > MAX_FILES:
            raise InputError(
                f"{self._name} unpacks to over {self._room / 1e9:.1f} GB or {MAX_FILES:,} files. Unpack what you need."
            )
