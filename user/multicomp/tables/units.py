"""The units of time, angle, length and speed that headers and tables state."""

import math
import re

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "kft": 304.8}
SECONDS = dict.fromkeys(("ms", "msec", "msecs", "millisecond", "milliseconds"), 1e-3) | {"us": 1e-6}
TO_DEGREES = dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi)
_SPELLINGS = {"kilomet(er|re)s?": "km", "met(er|re)s?": "m", "f((ee|oo)t)?": "ft"}


def length_unit(text: str) -> str:
    """A key of METRES, or "" if the text names none."""
    word = text.strip().lower()
    word = next((short for long, short in _SPELLINGS.items() if re.fullmatch(long, word)), word)
    return word if word in METRES else ""


def speed_unit(text: str) -> str:
    """The key of METRES that the text names per second, or ""."""
    own = re.fullmatch(r"(\w+?)(( ?/ ?| per )s(ec(ond)?)?|ps|[ .*]s\^?-1)", text.strip().lower())
    return length_unit(own[1]) if own else ""


def is_known(text: str) -> bool:
    """Whether a value for each trace may state this unit."""
    plain = re.fullmatch(r"|-|s(ec(ond)?s?)?|deg(rees?)?|°", text)
    return bool(plain or text in SECONDS or text in TO_DEGREES or length_unit(text))
