"""The 91 words of a SEG-Y trace header, in the order of sfsegyread's `tfile=`."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.processing.geometry import Geometry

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


def scaled(values: Array, scalar: Array) -> Array:
    """SEG-Y's rule: a positive scalar multiplies, a negative one divides, and 0 is 1."""
    return values * np.maximum(scalar, 1.0) / np.maximum(-scalar, 1.0)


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
