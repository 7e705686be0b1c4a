"""Text files are read here, in whatever encoding they were saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

HEAD_BYTES = 400_000
CHUNK = 2_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Numbers are the same in all of these. Only the names of columns tell them apart.
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp850", "mac_roman")
_PLAIN = {
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-"),
    **dict.fromkeys(map(ord, "\u201c\u201d\u201e"), '"'),
    **dict.fromkeys(map(ord, "\u2018\u2019\u2032"), "'"),
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad")),
    0x2033: '"',
    0xBA: "°",
}


def detect_file_encoding(path: Path, code_page: str = CODE_PAGES[0]) -> str | None:
    """Return the file's encoding, or None for a file that is not text."""
    with path.open("rb") as file:
        return detect_encoding(file.read(HEAD_BYTES), code_page)


def detect_encoding(head: bytes, code_page: str = CODE_PAGES[0]) -> str | None:
    """Return the encoding of `head`, which is `code_page` unless it is Unicode, or None if it is not text."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    head = head.rstrip(b"\0")
    for name, high_bytes in (("utf-16-le", head[1:2000:2]), ("utf-16-be", head[0:2000:2])):
        if marked is None and high_bytes.count(0) > 0.7 * len(high_bytes):
            marked = name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
        encoding = marked or "utf-8"
    except UnicodeDecodeError:
        encoding = marked or code_page
    start = head[:8000].decode(encoding, "replace")
    return None if len(re.findall("[\x00-\x08\x0e-\x19]", start)) > max(len(start) / 200, 1) else encoding


def read_head(path: Path, encoding: str) -> str:
    """Return the first lines, about HEAD_BYTES characters of them."""
    return next(read_chunks(path, encoding, HEAD_BYTES), "")


def read_chunks(path: Path, encoding: str, size: int | None = None) -> Iterator[str]:
    """Yield chunks of whole lines, in plain characters, with "\\n" between the lines."""
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(size or CHUNK):
            yield make_plain(text + file.readline())


def read_text(path: Path, encoding: str) -> str:
    """Return a whole file with its characters as they are, as names need them."""
    return re.sub("[\ufeff\x1a\0]", "", path.read_text(encoding, "replace"))


def make_plain(text: str) -> str:
    """Return `text` with plain dashes, quotes and digits, and without invisible characters."""
    if not text.isascii():
        text = re.sub(r"(?<=\d)[\u00a0\u202f\u2009](?=\d{3}(?!\d))", "'", text.translate(_PLAIN))  # groups of digits
        text = unicodedata.normalize("NFKC", text)
    return text.replace("\x1a", "").replace("\0", "")
