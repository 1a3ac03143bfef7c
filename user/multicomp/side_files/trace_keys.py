"""The 91 words of a SEG-Y trace header, in the order of sfsegyread's `tfile=`."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.geometry import Geometry

_RUNS = (
    (4, "tracl tracr fldr tracf ep cdp cdpt"),
    (2, "trid nvs nhs duse"),
    (4, "offset gelev selev sdepth gdel sdel swdep gwdep"),
    (2, "scalel scalco"),
    (4, "sx sy gx gy"),
    (2, "counit wevel swevel sut gut sstat gstat tstat laga lagb delrt muts mute ns dt gain igc"),
    (2, "igi corr sfs sfe slen styp stas stae tatyp afilf afils nofilf nofils lcf hcf lcs hcs"),
    (2, "year day hour minute sec timbas trwf grnors grnofr grnlof gaps otrav"),
    (4, "cdpx cdpy iline xline shnum"),
    (2, "shsca tval"),
    (4, "tconst4"),
    (2, "tconst2 tunits device tscalar stype"),
    (4, "sendir"),
    (2, "unknown"),
    (4, "smeas4"),
    (2, "smeas2 smeasu"),
    (4, "unass1 unass2"),
)
LAYOUT = np.dtype([(name, f">i{size}") for size, names in _RUNS for name in names.split()])
KEYS = {name: column for column, name in enumerate(LAYOUT.names or ())}
COORDINATES = [KEYS[name] for name in ("sx", "sy", "gx", "gy")]
TIMES = slice(KEYS["sut"], KEYS["mute"] + 1)


def scaled(values: Array, scalar: Array) -> Array:
    """SEG-Y's rule: a positive scalar multiplies, a negative one divides, and 0 is 1."""
    return values * np.maximum(scalar, 1.0) / np.maximum(-scalar, 1.0)


def time_scalar(headers: Array) -> Array:
    """The scalar of the words in milliseconds, or 0 where it is none that the standard allows."""
    scalar = headers[:, KEYS["tscalar"]]
    return scalar * np.isin(np.abs(scalar), (10, 100, 1000, 10000))


def set_delay(headers: Array, milliseconds: float, *, scalar: bool = True) -> None:
    """Set `delrt` in place. Its scalar also rules the statics and mutes, so they keep their times
    where it has to go: if the delay does not fit under it, or the format has no `scalar`."""
    own = time_scalar(headers)
    delay = scaled(np.full(len(headers), milliseconds), -own)
    plain = (own != 0) & (
        (np.abs(delay) > 32767) | (np.abs(delay - np.rint(delay)) > 1e-6) | (not scalar)
    )
    headers[plain, TIMES] = np.rint(scaled(headers[plain, TIMES], own[plain, None]))
    headers[plain, KEYS["tscalar"]] = 0
    headers[:, KEYS["delrt"]] = np.rint(np.where(plain, milliseconds, delay))


def geometry_of(headers: Array) -> Geometry:
    places = scaled(headers[:, COORDINATES], headers[:, KEYS["scalco"], None])
    return Geometry(places[:, :2], places[:, 2:])


def headers_of(geometry: Geometry) -> Array:
    """Headers (trace, 91) that hold these coordinates to a hundredth of their unit."""
    places = np.concatenate([np.reshape(part, (-1, 2)) for part in geometry], 1)
    factor = 100 if np.abs(places).max() < 2e7 else 1
    headers = np.zeros((len(places), len(KEYS)), np.int32)
    headers[:, COORDINATES] = np.rint(places * factor)
    headers[:, KEYS["scalco"]] = -100 if factor == 100 else 1
    headers[:, KEYS["offset"]] = np.rint(np.ravel(geometry.offset))
    headers[:, KEYS["tracl"]] = 1 + np.arange(len(places))
    return headers


def header_values(headers: Array, key: str) -> Array:
    """A word with its scalar applied and times in seconds, or the azimuth or the depth."""
    full = np.zeros((len(headers), len(KEYS)))
    full[:, : headers.shape[1]] = headers[:, : len(KEYS)]
    if key == "azimuth":
        return geometry_of(full).azimuth
    if key == "depth":
        return -header_values(full, "gelev")
    column = KEYS[key]
    values = full[:, column]
    if key == "offset":
        return np.where(values != 0, values, geometry_of(full).offset)
    if TIMES.start <= column < TIMES.stop:
        return scaled(values, time_scalar(full)) / 1000
    if column in COORDINATES or key in ("cdpx", "cdpy"):
        return scaled(values, full[:, KEYS["scalco"]])
    heights = KEYS["gelev"] <= column <= KEYS["gwdep"]
    return scaled(values, full[:, KEYS["scalel"]]) if heights else values
