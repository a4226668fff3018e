"""Reads text as people's editors, spreadsheets and loggers save it."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from smaclamp.errors import UsageError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# All of these agree with ASCII, so a wrong guess leaves digits, punctuation and line ends as they are.
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp866", "koi8_r", "cp932", "gbk", "cp949"]
_SAMPLE_BYTES = 65536


@dataclass(frozen=True)
class Decoded:
    text: str
    guessed: bool
    """The file is in a legacy code page, so its non-ASCII characters are only a guess."""


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with "\\n" for every line end. Raises UsageError."""
    return read(path, limit).text


def read(path: Path, limit: int) -> Decoded:
    """Like `read_text`, for a caller that must not rely on guessed characters."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise UsageError(f"{path}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise UsageError(f"{path}: this is a folder. Name a file.") from None
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}. Check the path and its permissions.") from None
    if len(data) > limit:
        size = f"{limit / 2**20:.3g} MB"
        raise UsageError(f"{path}: the file is over {size}. Check that it is the right one, or shorten it.")
    try:
        text, guessed = _decode(data)
    except UnicodeDecodeError as error:
        raise UsageError(
            f"{path}: the file begins as {error.encoding.upper()}, but is damaged at byte {error.start}. "
            "Save it again as UTF-8."
        ) from None
    if "\0" in text:
        raise UsageError(f"{path}: this is not a text file. Save it as plain text in UTF-8.")
    # DOS tools end a file with Ctrl-Z.
    return Decoded(re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a")), guessed)


def _decode(data: bytes) -> tuple[str, bool]:
    if wide := _wide_encoding(data):
        return data.decode(wide), False
    try:
        return data.decode("utf-8"), False
    except UnicodeDecodeError:
        data = data.removeprefix(codecs.BOM_UTF8)
        return data.decode(_code_page(data), errors="replace"), True


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero half of each ASCII character.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    foreign = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    # Lone signs and accents, as in "°C" or "Länge", are too little for statistics: call them Western.
    if not re.search(rb"[\x80-\xff]{3}", foreign):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(foreign, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
