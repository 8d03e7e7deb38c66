"""Synthetic orbits, and the files that would hold them."""

import csv
import io
import json
import math
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from xml.sax.saxutils import escape

import pytest
from sgp4.alpha5 import to_alpha5
from sgp4.earth_gravity import wgs72
from sgp4.io import fix_checksum

EPOCH = datetime(2024, 3, 1, 12, tzinfo=UTC)
CASES = Path(__file__).parents[1] / "network" / "orbits" / "cases"
SAMPLES = Path(__file__).parents[3] / "shared" / "data"


@dataclass(frozen=True)
class Orbit:
    name: str
    number: int
    inclination_deg: float
    node_deg: float
    anomaly_deg: float
    revolutions_per_day: float
    epoch: datetime = EPOCH
    eccentricity: float = 1e-7
    drag: float = 0.0
    keywords: dict = field(default_factory=dict)
    """Any others of OMM's."""


def revolutions_per_day(altitude_km):
    return math.sqrt(wgs72.mu / (wgs72.radiusearthkm + altitude_km) ** 3) * 86_400 / math.tau


def walker_orbits(
    planes=8, per_plane=12, altitude_km=1200, inclination_deg=60, *, spread_deg=360, first=1
):
    """Plane by plane, named by catalogue number from `first`. A spread of 180° makes a star."""
    return [
        Orbit(
            name=f"SAT-{first + plane * per_plane + slot}",
            number=first + plane * per_plane + slot,
            inclination_deg=inclination_deg,
            node_deg=round(spread_deg * plane / planes, 4),
            anomaly_deg=round(360 * (slot + plane / planes) / per_plane, 4),
            revolutions_per_day=round(revolutions_per_day(altitude_km), 8),
        )
        for plane in range(planes)
        for slot in range(per_plane)
    ]


def leaning(orbits):
    """With an inclination that varies by 0.12° either way with the node."""
    return [
        replace(
            one, inclination_deg=one.inclination_deg + 0.12 * math.sin(math.radians(one.node_deg))
        )
        for one in orbits
    ]


def kuiper_orbits():
    """Hypatia's Kuiper test: 34 planes of 34, with odd planes half a slot ahead."""
    return [
        Orbit(
            name=f"Kuiper-630 {34 * plane + slot}",
            number=34 * plane + slot + 1,
            inclination_deg=51.9,
            node_deg=360 * plane / 34,
            anomaly_deg=360 * (slot + plane % 2 / 2) / 34,
            revolutions_per_day=14.8,
            epoch=datetime(2000, 1, 1, tzinfo=UTC),
        )
        for plane in range(34)
        for slot in range(34)
    ]


def write_kuiper_tles(path):
    """Writes the Kuiper orbits in Hypatia's form, and returns the path."""
    path.write_text(hypatia_text(kuiper_orbits(), 34, 34), encoding="utf-8")
    return path


def tle_lines(orbit):
    number = to_alpha5(orbit.number)
    day = 1 + (orbit.epoch - datetime(orbit.epoch.year, 1, 1, tzinfo=UTC)) / timedelta(days=1)
    digits, exponent = f"{orbit.drag:.4e}".split("e")
    drag = f"{digits.replace('.', ''):>6}{int(exponent) + bool(orbit.drag):+d}"
    first = f"1 {number}U          {orbit.epoch:%y}{day:012.8f}  .00000000  00000-0 {drag} 0    0"
    second = (
        f"2 {number} {orbit.inclination_deg:8.4f} {orbit.node_deg % 360:8.4f} "
        f"{round(orbit.eccentricity * 1e7):07d}   0.0000 {orbit.anomaly_deg % 360:8.4f} "
        f"{orbit.revolutions_per_day:11.8f}    0"
    )
    return [fix_checksum(first), fix_checksum(second)]


def tle_text(orbits, names=True):
    lines = (line for orbit in orbits for line in [orbit.name] * names + tle_lines(orbit))
    return "\n".join(lines) + "\n"


def without_checksums(text):
    return "".join(line[:68] + "\n" for line in text.splitlines())


def hypatia_text(orbits, planes, per_plane):
    return f"{planes} {per_plane}\n{tle_text(orbits)}"


def omm_fields(orbit):
    return {
        "OBJECT_NAME": orbit.name,
        "EPOCH": f"{orbit.epoch:%Y-%m-%dT%H:%M:%S.%f}",
        "MEAN_MOTION": orbit.revolutions_per_day,
        "ECCENTRICITY": orbit.eccentricity,
        "INCLINATION": orbit.inclination_deg,
        "RA_OF_ASC_NODE": orbit.node_deg,
        "ARG_OF_PERICENTER": 0,
        "MEAN_ANOMALY": orbit.anomaly_deg,
        "NORAD_CAT_ID": orbit.number,
        "BSTAR": orbit.drag,
    } | orbit.keywords


def omm_json(orbits, quoted=False):
    records = [
        {key: str(value) if quoted else value for key, value in omm_fields(orbit).items()}
        for orbit in orbits
    ]
    return json.dumps(records, indent=1)


def omm_csv(orbits):
    text = io.StringIO()
    writer = csv.DictWriter(text, omm_fields(orbits[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(map(omm_fields, orbits))
    return text.getvalue()


def omm_xml(orbits):
    def tag(key, value):
        if (parameter := key.removeprefix("USER_DEFINED_")) != key:
            return f'<USER_DEFINED parameter="{parameter}">{value}</USER_DEFINED>'
        return f"<{key}>{escape(str(value))}</{key}>"

    def message(orbit):
        tags = [tag(*item) for item in omm_fields(orbit).items()]
        return (
            f"<omm><body><segment><metadata>{tags[0]}</metadata><data>\n"
            f"<meanElements>{''.join(tags[1:8])}</meanElements>\n"
            f"<tleParameters>{''.join(tags[8:])}</tleParameters></data></segment></body></omm>\n"
        )

    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{"".join(map(message, orbits))}</ndm>\n'


def omm_kvn(orbits):
    def message(orbit):
        lines = (f"{key:<18} = {value}\n" for key, value in omm_fields(orbit).items())
        return f"CCSDS_OMM_VERS = 2.0\nCOMMENT EPOCH = none\n{''.join(lines)}\n"

    return "".join(map(message, orbits))


def sample_file(name):
    """A real file from beside the project. Skips the test where there is none."""
    if not (SAMPLES / name).is_file():
        pytest.skip(f"{name} is not at hand")
    return SAMPLES / name
