"""The error that bad input raises, and the checks that raise it."""

from collections.abc import Collection, Iterable


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the cause, then the remedy."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def require_positive(**values: float) -> None:
    for name, value in values.items():
        require(0 < value < float("inf"), f"{name}={value:g} is not positive; give a value above 0")


def require_not_negative(**values: float) -> None:
    for name, value in values.items():
        require(0 <= value < float("inf"), f"{name}={value:g} is negative; give 0 or more")


def require_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(
            f"{name}={value} is not one of {', '.join(choices)}; "
            f"did you mean {name}={nearest(value, choices)}?"
        )


def nearest(word: str, known: Iterable[str]) -> str:
    from difflib import SequenceMatcher

    typed = word.lower()[:80]
    return max(known, key=lambda name: SequenceMatcher(None, typed, name.lower()).ratio())
