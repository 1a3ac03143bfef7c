"""Each record's public home, credit and licence, and what is made of its files."""

from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from multicomp.records import icequake, noise_tensor, shots_and_vsp, sks

CHECKSUMS = Path(__file__).with_name("checksums")
NO_LICENCE = "none was found, so do not pass the data on"


class Original(NamedTuple):
    """One line of checksums/RECORD.txt. `path` is the file's place in its repository."""

    sha256: str
    size: int
    path: str

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name


class Record(NamedTuple):
    """`prepare(originals, target)` writes the files `made`; those that match `copied` are kept."""

    name: str
    summary: str
    credit: str
    licence: str
    repository: str
    commit: str
    copied: tuple[str, ...]
    made: tuple[str, ...] = ()
    prepare: Callable[[Path, Path], None] | None = None

    def originals(self) -> list[Original]:
        lines = (CHECKSUMS / f"{self.name}.txt").read_text().splitlines()
        rows = (line.split(maxsplit=2) for line in lines)
        return [Original(sha256, int(size), path) for sha256, size, path in rows]

    def copies(self) -> dict[str, str]:
        """The name of each copy, with that of its original."""
        return {
            "LICENSE" if original.name.startswith("LICENSE") else original.name: original.name
            for original in self.originals()
            if any(fnmatchcase(original.name, pattern) for pattern in self.copied)
        }

    def files(self) -> list[str]:
        return [*self.copies(), *self.made]


_SWSPY = ("TomSHudson/swspy", "cb7e674c51fecb10dc9e065a00112c0792a1ca49")

RECORDS = {
    record.name: record
    for record in (
        Record(
            "fortworth",
            "an exploration shot from the Fort Worth Basin",
            "Diallo and others (2006), from M. Kulesh's Geophysical Wavelet Library",
            "GPL 3, that of the repository",
            "mkulesh/gwl",
            "75f511fbd83ef16e0685308d9c898c6ceabd9bbf",
            copied=("LICENSE",),
            made=("shot.rsf",),
            prepare=shots_and_vsp.fort_worth,
        ),
        Record(
            "icequake",
            "an icequake under Rutford Ice Stream, turned by 22 degrees to fit the station ST04",
            "T. Hudson, SWSPy",
            "MIT, that of the repository",
            *_SWSPY,
            copied=("LICENSE",),
            made=("icequake.rsf", "raw.mseed", "expected.csv"),
            prepare=icequake.prepare,
        ),
        Record(
            "sks",
            "SKS and SKKS waves at four stations",
            "T. Hudson's SWSPy, with measurements by SHEBA",
            "MIT, that of the repository",
            *_SWSPY,
            copied=("LICENSE", "*.BH?"),
            made=(*(f"{station}.rsf" for station in sks.STATIONS), "expected.csv"),
            prepare=sks.prepare,
        ),
        Record(
            "noise",
            "four days of noise, correlated between the stations SULZ and VDL",
            "E. Kästle, amb_noise_tools; network CH",
            NO_LICENCE,
            "ekaestle/amb_noise_tools",
            "ad0938453ad467e2865c582422e368b54aedb580",
            copied=(),
            made=("tensor.rsf",),
            prepare=noise_tensor.prepare,
        ),
        Record(
            "receiver",
            "70 radial and transverse receiver functions at SC.LTA",
            "M. Xu",
            NO_LICENCE,
            "xumi1993/docs-post",
            "191deefc63a43cb73f9333a94891390bf5675423",
            copied=("*.sac",),
        ),
        Record(
            "cmp",
            "a land CMP gather of 24 vertical traces",
            "M. Sacchi, SeismicLab",
            "MIT, as SeismicLab_data/contents.m states",
            "msacchi/SeismicLab",
            "f9d112f969a5e754753bd95a27d2e702f98b0784",
            copied=("*.su",),
        ),
        Record(
            "rayleigh",
            "a shot with Rayleigh waves at Zurich Airport",
            "S. Maranò, WaveDec",
            "Apache 2.0, that of the repository",
            "StefanoMarano/WaveDec",
            "2fab2273801c88a1ab92a01915e8f5c12a917cae",
            copied=("LICENSE",),
            made=("shot.rsf",),
            prepare=shots_and_vsp.zurich,
        ),
        Record(
            "vsp",
            "the three-component VSP of Normétal",
            "Geological Survey of Canada, DSISoft",
            "GNU Library GPL 2 or later, that of the repository",
            "upojzsb/DSISoft",
            "f364903d76055ff90a8a6a81047f10b18b7d3f47",
            copied=("LICENSE.txt",),
            made=("vsp.rsf", "levels.csv"),
            prepare=shots_and_vsp.normetal,
        ),
    )
}
