"""The command line of a program: its parameters, checked against its manual page."""

from __future__ import annotations

import builtins
import os
import sys
from collections.abc import Callable, Sequence
from typing import overload

from multicomp.command.ledger import Ledger
from multicomp.command.typed_text import (
    assignments,
    printable,
    read_text,
    to_number,
    to_numbers,
    unquoted,
)
from multicomp.core.errors import InputError, nearest, require, require_choice
from multicomp.manual import Page

# Madagascar's own, which its flows and parallel drivers hand to any program.
PLATFORM_KEYS = ("par", "datapath", "tmpdatapath", "out", "--out", "--dryrun", "--readwrite")
TRUTH = dict.fromkeys(("y", "yes", "true", "1"), True) | dict.fromkeys(
    ("n", "no", "false", "0"), False
)
_DEEPEST_PAR_FILE = 8


class Text(str):
    """The value of a string parameter: empty if it was not given, and able to be a list."""

    key: str = ""
    place: str = ""

    @property
    def quoted(self) -> str:
        return f"{self.place}{self.key}={self[:60]}"

    def numbers(self, *counts: int) -> list[float]:
        """The numbers listed, of which there must be one of `counts` if any are named."""
        numbers = to_numbers(self) if self else []
        if numbers is None:
            raise InputError(f"{self.quoted} is not a list of numbers; write it like 0.5,1.2")
        if numbers and counts and len(numbers) not in counts:
            wanted = " or ".join(map(str, counts))
            raise InputError(f"{self.quoted} has {len(numbers)} values; give {wanted}")
        return numbers

    def integers(self) -> list[int]:
        numbers = self.numbers()
        require(
            all(n == round(n) for n in numbers), f"{self.quoted} has a fraction; give whole numbers"
        )
        return [round(number) for number in numbers]

    def pair(self) -> tuple[float, float] | None:
        numbers = self.numbers(2)
        return (numbers[0], numbers[1]) if numbers else None

    def words(self) -> list[str]:
        return [word.strip() for word in self.split(",")] if self else []

    def choices(self, known: Sequence[str]) -> list[str]:
        words = [word.lower() for word in self.words()]
        for word in words:
            require_choice(self.place + self.key, word, known)
        return words

    def is_file(self) -> bool:
        """Whether a parameter that takes numbers or a file was given a file."""
        if not self or to_numbers(self) is not None:
            return False
        require(os.path.exists(self), f"{self.quoted} is neither numbers nor a file; check it")
        return True


class Par:
    """Shaped like `rsf.api.Par`, but a misspelt or malformed parameter is an error."""

    def __init__(self, page: Page, arguments: Sequence[str] = ()) -> None:
        self.page = page
        self.ledger = Ledger()
        self.files: list[str] = []
        self.last_words: list[Callable[[], str]] = []
        self._values: dict[str, Text] = {}
        for argument in arguments:
            key, equals, value = argument.partition("=")
            if page.takes_files and (not equals or os.path.isfile(argument)):
                self.files.append(argument)
            else:
                self._enter(key, unquoted(value) if equals else None, "", 0)

    def _enter(self, typed: str, value: str | None, place: str, depth: builtins.int) -> None:
        key, known = typed.lower(), [*self.page.parameters, *PLATFORM_KEYS]
        if value is None or key not in known:
            cause = "is not key=value" if value is None else "is not a parameter"
            guess = nearest(key, [*self.page.parameters, "par", "datapath"])
            raise InputError(f"{place}'{typed[:40]}' {cause}; did you mean {guess}=?")
        require(value and "\0" not in value, f"{place}{key}= has no value; give one or drop it")
        if key == "par":
            self._read_file(value, depth + 1)
            return
        choices = self.page.parameters[key].choices if key in self.page.parameters else ()
        if choices:
            value = value.lower()
            require_choice(place + key, value, choices)
        self._values[key] = self._text(key, value, place)

    def _read_file(self, path: str, depth: builtins.int) -> None:
        require(depth <= _DEEPEST_PAR_FILE, f"par={path} includes itself; break the loop")
        words = list(assignments(read_text(path), path))
        self.ledger.reading(path)
        assigned = {word.line for word in words if word.value is not None}
        for key, value, line in words:
            # Lines with no assignment are titles or prose, unless they look like a lost `=`.
            if line in assigned or self._lost_equals([w.key for w in words if w.line == line]):
                self._enter(key, value, f"{path}, line {line}: ", depth)

    def _lost_equals(self, line: list[str]) -> builtins.bool:
        return len(line) == 2 and line[0].lower().rstrip(":") in self.page.parameters

    @staticmethod
    def _text(key: str, value: str, place: str = "") -> Text:
        text = Text(value)
        text.key, text.place = key, place
        return text

    def given(self, key: str) -> builtins.bool:
        return key in self._values

    def _require(self, key: str) -> None:
        declared = self.page.parameters.get(key)
        if declared and declared.required and not self.given(key):
            raise InputError(f"{key}= is missing; give the {declared.meaning.partition(';')[0]}")

    def string(self, key: str, default: str = "") -> Text:
        self._require(key)
        return self._values[key] if self.given(key) else self._text(key, default)

    @overload
    def float(self, key: str) -> builtins.float | None: ...
    @overload
    def float(self, key: str, default: builtins.float) -> builtins.float: ...
    def float(self, key: str, default: builtins.float | None = None) -> builtins.float | None:
        self._require(key)
        if not self.given(key):
            return default
        number = to_number(self._values[key])
        if number is None:
            raise InputError(f"{self._values[key].quoted} is not a number; write it like {key}=0.5")
        return number

    @overload
    def int(self, key: str) -> builtins.int | None: ...
    @overload
    def int(self, key: str, default: builtins.int) -> builtins.int: ...
    def int(self, key: str, default: builtins.int | None = None) -> builtins.int | None:
        if not self.given(key):
            return default
        number = to_number(self._values[key])
        if number is None or number != round(number) or abs(number) >= 2**31:
            raise InputError(
                f"{self._values[key].quoted} is not a whole number under 2^31; "
                f"write it like {key}={10 if default is None else default}"
            )
        return round(number)

    def bool(self, key: str, default: builtins.bool) -> builtins.bool:
        if not self.given(key):
            return default
        text = self._values[key]
        require(text.lower() in TRUTH, f"{text.quoted} is not y or n; write {key}=y or {key}=n")
        return TRUTH[text.lower()]

    def refuse(self, keys: str, reason: str, unless: object = False) -> None:
        """Reject parameters that would otherwise be ignored in silence."""
        for key in keys.split():
            require(unless or not self.given(key), f"{key}= has no effect {reason}; leave it out")

    def say(self, message: str) -> None:
        """One line on standard error."""
        print(f"{self.page.name}: {printable(message)}", file=sys.stderr, flush=True)
