"""Text as people type and save it: any usual encoding, line end, separator or comment."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from multicomp.core.errors import InputError, require

MOST_TEXT_BYTES = 64 << 20
MOST_REPEATS = 100_000
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_WORD = re.compile(r'(?:"[^"]*"|[^\s;"])+|"')
_LOOKALIKES = str.maketrans(
    {"\u201c": '"', "\u201d": '"', "\u2212": "-", "\u00a0": " ", "\ufeff": None, "\x1a": None}
)


class Assignment(NamedTuple):
    """A word of the form key=value, or a bare word, whose value is None."""

    key: str
    value: str | None
    line: int


def decode(raw: bytes) -> str:
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        encoding = "utf-32" if raw[2:4] == b"\0\0" else "utf-16"
    elif len(raw) > 1 and raw[:64].count(0) >= len(raw[:64]) // 3 + 1:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    return re.sub(r"\r+\n?", "\n", text.translate(_LOOKALIKES))


def read_text(path: str) -> str:
    with open(path, "rb") as file:
        raw = file.read(MOST_TEXT_BYTES + 1)
    require(len(raw) <= MOST_TEXT_BYTES, f"{path} is over 64 MiB, too large for text; check it")
    text = decode(raw)
    require("\0" not in text, f"{path} is not text; save it as plain text or CSV")
    return text


def uncommented(line: str) -> str:
    """The line up to a # that starts a word outside quotes."""
    if "#" in line:
        for word in _WORD.finditer(line):
            if word[0].startswith("#"):
                return line[: word.start()]
    return line


def assignments(text: str, source: str) -> Iterator[Assignment]:
    for number, line in enumerate(text.split("\n"), 1):
        words = _WORD.findall(uncommented(line))
        if '"' in words and "=" in line:
            raise InputError(f"{source}, line {number}: a quote is not closed; close it")
        for word in _rejoined(words):
            key, equals, value = word.partition("=")
            if equals and key and '"' not in key:
                yield Assignment(key, unquoted(value), number)
            else:
                yield Assignment(word, None, number)


def _rejoined(words: list[str]) -> list[str]:
    """Mend `key = value` and `key=1, 2`, which white space has cut apart."""
    groups: list[list[str]] = []
    for word in words:
        last = groups[-1] if groups else []
        assigned = any("=" in part for part in last[:2])
        opens = last and not assigned and word.startswith("=")
        plain = "=" not in word or word.startswith('"')
        if opens or (assigned and last[-1][-1] in "=," and plain):
            last.append(word)
        else:
            groups.append([word])
    return ["".join(group) for group in groups]


def unquoted(value: str) -> str:
    if (
        len(value) > 1
        and value[0] == value[-1]
        and value[0] in "\"'"
        and value[0] not in value[1:-1]
    ):
        return value[1:-1]
    return value


def to_number(text: str) -> float | None:
    """The finite number that the text spells, or None."""
    word = text.strip()
    if not _NUMBER.fullmatch(word):
        return None
    number = float(word.lower().replace("d", "e"))
    return number if math.isfinite(number) else None


def to_numbers(text: str) -> list[float] | None:
    """A comma-separated list, in which 3x0.5 or 3*0.5 repeats; None if it is malformed."""
    numbers: list[float] = []
    for item in text.split(","):
        repeated = re.fullmatch(r"\s*([1-9][0-9]{0,5})[xX*](.*)", item)
        number = to_number(repeated[2] if repeated else item)
        if number is None or len(numbers) > MOST_REPEATS:
            return None
        numbers += [number] * (int(repeated[1]) if repeated else 1)
    return numbers


def printable(text: str) -> str:
    """One line that a terminal shows and does not obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
