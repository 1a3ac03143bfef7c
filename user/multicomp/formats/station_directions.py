"""The way in which each sensor of a record points."""

from collections.abc import Sequence

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.formats.channels import Channel, Sensor
from multicomp.formats.station_records import Record
from multicomp.formats.vector_request import Request
from multicomp.rsf_format.components import canonical

# The degrees by which a radial channel's azimuth may differ from that of the wave.
RADIAL_SLACK = 5
_USUAL = {"Z": (0, 0), "N": (0, 90), "E": (90, 90)}


def _stated_angles(
    channel: Channel, sensors: Sequence[Sensor]
) -> tuple[float | None, float | None]:
    """Its azimuth and its tilt from up: by StationXML, or else by SAC, or else by its name."""
    for sensor in sensors:
        if sensor.covers(channel):
            return sensor.azimuth, sensor.tilt
    letter = channel.letter
    azimuth, tilt = _USUAL.get(letter, (None, 90 if letter in tuple("12RTXY") else None))
    azimuth, tilt = channel.sac.get("cmpaz", azimuth), channel.sac.get("cmpinc", tilt)
    require(
        letter not in _USUAL or (abs(np.cos(np.radians(tilt or 0))) > 0.7) == (letter == "Z"),
        f"{channel} has cmpinc={tilt or 0:g}, against its name; give degrees from the vertical",
    )
    return 0 if azimuth is None and tilt in (0, 180) else azimuth, tilt


def _unit_vector(azimuth: float | None, tilt: float | None) -> Array:
    """In up, north, east; zeros if an angle is not known."""
    if azimuth is None or tilt is None or not np.isfinite([azimuth, tilt]).all():
        return np.zeros(3)
    turn, lean = np.radians([float(azimuth), float(tilt)])
    return np.round([np.cos(lean), np.sin(lean) * np.cos(turn), np.sin(lean) * np.sin(turn)], 12)


def radial_is_stated(record: Record) -> bool:
    """Rotating often leaves the azimuths of north and east on R and T."""
    sac = record.named["r"].sac
    if "cmpaz" not in sac or "cmpaz" not in record.named["t"].sac:
        return False
    if "baz" not in sac:
        return bool(sac["cmpaz"] % 90)
    return bool(abs((sac["cmpaz"] - sac["baz"] + 90) % 180 - 90) < RADIAL_SLACK)


def record_directions(record: Record, names: Sequence[str], request: Request) -> Array:
    """(component, 3), with zeros for what is to stay as it is."""
    out = np.zeros((len(names), 3))
    roles = {k: canonical(name) for k, name in enumerate(names) if canonical(name) in tuple("zxy")}
    channels = {k: record.named[names[k]] for k in roles}
    told = bool(request.labels or request.components)
    firm = dict(zip("ZNE", "zxy", strict=True))
    if "q" in names or any(firm.get(channels[k].letter, role) != role for k, role in roles.items()):
        return out
    leaning = {channel.letter for channel in channels.values()} == set("UVW")
    for k, role in roles.items():
        channel = channels[k]
        if names[k] in tuple("rt") or (told and channel.letter in tuple("RT")):
            continue
        out[k] = _unit_vector(*_stated_angles(channel, request.sensors))
        require(
            told or out[k].any() or not leaning,
            f"{channel} leans in no stated direction; give its StationXML, or rotate it to Z, N, E",
        )
        if told and not leaning and out[k].any() and (abs(out[k, 0]) > 0.7) != (role == "z"):
            return 0 * out
        if role == "z" and request.vertical:
            require(
                not out[k, 1:].any(),
                f"{channel} is stated not to be vertical; leave out vertical=, or give turn=n",
            )
            out[k] = 0
    level = [k for k, role in roles.items() if role != "z"]
    if len(level) == 2:
        pair = " and ".join(str(channels[k]) for k in level)
        stated = [own.any() for own in out[level]]
        require(
            stated[0] == stated[1],
            f"only one of {pair} states its azimuth; state both, or give turn=n",
        )
        parts = out[list(roles)][:, ["zxy".index(role) for role in roles.values()]]
        parts = np.where(out[list(roles)].any(1, keepdims=True), parts, np.eye(len(roles)))
        require(
            abs(np.linalg.det(parts)) > 0.3,
            f"{pair} and the vertical are far from right angles; correct their azimuth and dip, "
            "or give turn=n",
        )
    return out
