"""When two spellings are the same header or name."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from fasst.io.decoding import CODE_PAGES

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))
_LOOKALIKES = str.maketrans("‐‑‒–—−’‘", "------''")
_SYNONYMS = {
    "yr": "year",
    "qtr": "quarter",
    "longitude": "lon",
    "long": "lon",
    "latitude": "lat",
}
TOTALS = frozenset({"total", "totals", "grandtotal", "subtotal", "sum"})


def clean(text: str) -> str:
    """A cell without outer spaces, invisible marks, or a spreadsheet's guard around a code."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    if "\x1b" in text:
        text = re.sub(r"\x1b\[[0-9;]*m", "", text)  # colours, in output copied from a terminal
    text = text.strip()
    if text[:1] in ("'", "=") and (guarded := re.fullmatch(r"""="(.*)"|'([-+=@\d][^']*)""", text)):
        return guarded[1] or guarded[2] or ""
    return text


def fold(name: str) -> str:
    """A name without letter case or word separators. 07, 7, 88.1 and 88.10 all stay apart."""
    name = unicodedata.normalize("NFKC", name).translate(_LOOKALIKES).casefold()
    name = re.sub(r"(?<=\d)[\s_-]+(?=\d)", "\0", name)
    name = re.sub(r"(?!^-\d)[\s_-]+", "", name)
    return re.sub(r"^(\d+)\.0$", r"\1", name)


@lru_cache(maxsize=4096)
def fold_header(header: str) -> str:
    """As `fold`, and "Catch (t)" is catch_t, and "#Yr" is year."""
    folded = fold(re.sub(r"[()\[\]#*:]|\.$|(?<=[^\W\d])\.(?=[^\W\d])", " ", header).strip())
    return _SYNONYMS.get(folded, folded)


class NameIndex:
    """Finds a text among known names: to the letter, or else folded if that leaves only one."""

    def __init__(self, known: Iterable[str], guess: str | None = None) -> None:
        self.exact = {name: index for index, name in enumerate(known)}
        self.folded: dict[str, int] = {}
        for name, index in self.exact.items():
            self.folded[fold(name)] = -1 if fold(name) in self.folded else index
        self.guess = guess

    def find(self, text: str) -> int:
        """The position of the name, or -1."""
        if text in self.exact:
            return self.exact[text]
        for reading in readings(text, self.guess):
            if fold(reading) in self.folded:
                return self.folded[fold(reading)]
        return -1


def readings(text: str, guess: str | None) -> Iterable[str]:
    """The text and, if its code page was a guess, what its bytes say in the others.

    A name that the scenario spells out settles the code page better than any statistics.
    """
    yield text
    if guess and not text.isascii():
        content = text.encode(guess, errors="replace")
        for page in ("utf-8", *CODE_PAGES):
            yield content.decode(page, errors="replace")
