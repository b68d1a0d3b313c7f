"""From a file on disk to text, whichever program saved it."""

import codecs
import os
import re
import stat
from dataclasses import dataclass
from pathlib import Path

from fasst.errors import InputError, Problem, nearest
from fasst.io.frames import is_frame_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1256", "cp1255", "cp874"),
    *("mac_roman", "cp850", "cp437", "cp866", "iso8859_2", "iso8859_15", "koi8_r"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "latin_1"),
)
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")


@dataclass(frozen=True)
class Decoded:
    """A file's text, with \\n ending its lines."""

    text: str
    guess: str | None = None
    """The code page, where the file does not show which it is in."""


def shown_path(path: Path) -> str:
    """A path for messages: relative to the working directory where that is shorter."""
    if is_frame_file(path):
        return path.name
    try:
        return min(os.path.relpath(path), str(path), key=len)
    except (ValueError, OSError):
        return str(path)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of an ordinary file of at most `limit` bytes.

    The problems have no file of their own, so that they point at the key that names this one.
    """
    name = shown_path(path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            what = "a folder" if stat.S_ISDIR(status.st_mode) else "not an ordinary file"
            of_a_fit = ", such as its fitted.yaml or draws.csv" * (path / "fitted.yaml").is_file()
            raise InputError(f"{name} is {what}. Name a file{of_a_fit}.")
        if status.st_size > limit:
            raise InputError(
                f"{name} has {status.st_size / 1e6:,.1f} MB, and the limit is "
                f"{limit / 1e6:,.0f} MB. Leave out what is not used, or split the file."
            )
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"there is no file {name}. {_lost_file_hint(path)}") from None
    except OSError as error:
        raise InputError(
            f"{name} cannot be read: {error.strerror}. Close it in other programs, "
            "and check that you may read it."
        ) from None


def _lost_file_hint(path: Path) -> str:
    try:
        match = nearest(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        match = None
    if match:
        return f"Did you mean {match}?"
    return "Check the path, which starts from the folder of the file that names it."


def decode(content: bytes, file: str, encoding: str | None = None) -> Decoded:
    """Text from bytes. A byte-order mark outranks `encoding`, which outranks a guess."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    guess = None
    try:
        text = content.decode(known or "utf-8")
    except UnicodeError as error:
        if known or _is_mostly_utf8(content):
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            message = f"is not {known or 'UTF-8'} text throughout. Save the file again as UTF-8."
            raise InputError(Problem(message, (), file, f"line {line}")) from None
        guess = "latin_1" if _BINARY.search(content) else _code_page(content)
        text = content.decode(guess)
    if "\x00" in text or (guess and _BINARY.search(content)):
        raise InputError(Problem("is not a text file. Save it as text in UTF-8.", (), file))
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = re.sub(r"\r\r\n|\r\n?", "\n", text)
    return Decoded(text, guess)


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits and punctuation in UTF-16 leave every other byte zero."""
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 8 or min(even, odd) > max(even, odd) // 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether a few stray bytes spoil UTF-8. As a code page, all its accents would be garbled."""
    text = content.decode(errors="replace")
    strays = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - strays >= 3 * strays


def _code_page(content: bytes) -> str:
    """Western European where accents stand among plain letters, else charset-normalizer's pick.

    The library alone is unreliable on a table that has two or three accented names.
    """
    candidates = ["cp1252", "latin_1"]
    if re.search(rb"[\x80-\xff]{4}", content):
        from charset_normalizer import from_bytes

        lines = [line for line in content[:1_000_000].splitlines() if not line.isascii()]
        best = from_bytes(b"\n".join(lines[:200]), cp_isolation=list(CODE_PAGES)).best()
        candidates = [best.encoding, *candidates] if best else candidates
    for candidate in candidates:
        try:
            content.decode(candidate)
        except UnicodeError:
            continue
        break
    return candidate
