"""The recipes' open corpora: where each is published, under what licence, and what its files must be."""

from dataclasses import KW_ONLY, dataclass
from pathlib import Path, PurePosixPath


@dataclass(frozen=True)
class Files:
    """Single files of a GitHub repository, which go into the corpus's folder, or ``into`` one in it."""

    repository: str
    commit: str
    folder: str
    sha256: dict[str, str]
    """By path within ``folder``."""
    into: str = ""

    @property
    def names(self) -> list[str]:
        return [str(PurePosixPath(self.into, PurePosixPath(path).name)) for path in self.sha256]

    def missing(self, folder: Path) -> list[str]:
        return [name for name in self.names if not (folder / name).is_file()]


@dataclass(frozen=True)
class Selection:
    """Some files of an archive: those under its folder ``within``, which go ``into`` one of the corpus."""

    _: KW_ONLY
    within: str = ""
    into: str = ""
    but: tuple[str, ...] = ()
    """Patterns of files to leave out, in which * also matches a slash."""


@dataclass(frozen=True)
class Archive(Selection):
    """Many small files of a GitHub repository, which come as one archive of the commit."""

    repository: str
    commit: str
    counts: dict[str, int]
    """The files to keep: how many match each pattern."""
    sha256: str
    """Of what ``sha256sum`` prints for those files in C order. GitHub may repack the archive itself."""

    def missing(self, folder: Path) -> list[str]:
        return _short_of(self.counts, folder / self.into)


@dataclass(frozen=True)
class Package(Selection):
    """Files of a Debian package. Any version serves that has the same files as Debian 12's."""

    name: str
    counts: dict[str, int]
    sha256: str

    def missing(self, folder: Path) -> list[str]:
        return _short_of(self.counts, folder / self.into)


@dataclass(frozen=True)
class OpenCorpus:
    title: str
    licence: str
    parts: tuple[Files | Archive | Package, ...]

    def missing(self, folder: Path) -> list[str]:
        return [name for part in self.parts for name in part.missing(folder)]


def _short_of(counts: dict[str, int], folder: Path) -> list[str]:
    absent = {pattern: count - len(list(folder.glob(pattern))) for pattern, count in counts.items()}
    return [
        f"{number} of {counts[pattern]} {pattern}" if "*" in pattern else pattern
        for pattern, number in absent.items()
        if number > 0
    ]


_AN4_TEXTS = (
    "LICENSE",
    *(f"etc/an4.{kind}" for kind in ("dic", "filler", "lm", "phone")),
    *(f"etc/an4_{part}.{kind}" for part in ("train", "test") for kind in ("fileids", "transcription")),
)
_AN4 = Archive(
    "cmusphinx/an4",
    "b567d132f43304e70a2b2eca6077f22255311812",
    {**dict.fromkeys(_AN4_TEXTS, 1), "wav/*/*/*.wav": 1078},
    "a53cbb59e20b13f878d308932f7c35b27c0ae98d1f371790a7b8a018bb609a19",
)
_FSDD = Archive(
    "Jakobovski/free-spoken-digit-dataset",
    "26eb9aaf76e81b692f806f9140c2d2777410d7a1",
    {"recordings/*.wav": 3000},
    "04e1baae96c6a26e39c623f2b01d0182ddae627ba0ac02a3cdc17ba2af99fd9b",
)
_AMBIENCES = Files(
    "remvze/moodist",
    "983f7412e8cd054e76d156977c563da2028e4428",
    "public/sounds",
    {
        "urban/busy-street.mp3": "3f819591a58f280683ab934e9c6a1b90c58531ec5920826e9d887668a0f757e2",
        "places/cafe.mp3": "04b818f9e7c31d57c7f0d522bcf7d9f708c728f046d009953e4fbc18723a0300",
        "urban/crowd.mp3": "720313446ff6dd117f271bcb5082d3d78a038dd284fe9d3e3a4ceb158bcaeafa",
        "urban/highway.mp3": "3de274910ddffa6b1ebfce67875aff87b4b7a4c662e49fbb822e5e39458006b5",
        "transport/inside-a-train.mp3": ("8689c8f151910752fd94fce9c78ce6d48a4d6653c25f966f056f34e6ef448459"),
        "places/restaurant.mp3": "e4e7c25aa81c25bcae0ef010b3fecbdf08371b8af675ecd29972d7a561ddecaa",
        "urban/road.mp3": "df23f3692a02823fe000966d9d0a38c76094958ab26f11e76448c09d41875cd8",
        "places/subway-station.mp3": "4b749d4c6d9f9a9b09744325bc358eca80440ba98debdd1ca69a8fcc3cc6dade",
        "places/supermarket.mp3": "a33a739ef44a4794d5c0b58b93057312f85d628eac19e45fcb57c70a420f8b66",
        "transport/train.mp3": "ee81ed9e0ce6bfc14ce21209615e6f7156384c8213f8c80b5fae3665005ef788",
    },
)
_AIRPORT = Files(
    "remvze/moodist",
    "5791346a881a9f451b967f782257317d8fb04d63",
    "public/sounds",
    {"airport.mp3": "badbaedd1730c44b29dbab7ef13c6e2f86c51682bf52b1b5960b7afb05638314"},
)
MUSIC = Files(
    "librosa/data",
    "450cdd8a002c98e7bdbfebb309fc1ed024001f77",
    "audio",
    {
        "Hungarian_Dance_number_5_-_Allegro_in_F_sharp_minor_(string_orchestra).hq.ogg": (
            "8e93ff0182a93168b15346c497b164cb49d2a97bf1e987a1149ea579e914532e"
        ),
        "Karissa_Hobbs_-_Lets_Go_Fishin.hq.ogg": (
            "85901bde0bc5f2cad28acb83487ccf99bd6908d7359f1a449fd799d8bebb3319"
        ),
        "Kevin_MacLeod_-_P_I_Tchaikovsky_Dance_of_the_Sugar_Plum_Fairy.hq.ogg": (
            "f062221a56a227cdb7c067cf2e6ac0e250a50012f7693ca0c8e31f05f83e49b1"
        ),
        "Kevin_MacLeod_-_Vibe_Ace.hq.ogg": (
            "73d6443ef90a7c022f164e5aa90e56c2291585930b39b1656d0765abbc1f1779"
        ),
    },
)

CATALOGUE = {
    "an4": OpenCorpus("AN4, by Carnegie Mellon University", "CMU's BSD-style licence", (_AN4,)),
    "fsdd": OpenCorpus("the Free Spoken Digit Dataset", "CC BY-SA 4.0", (_FSDD,)),
    "noise": OpenCorpus(
        "ambient recordings from Moodist",
        "Pixabay Content License or CC0, not stated per file, so do not redistribute them",
        (_AMBIENCES, _AIRPORT),
    ),
    "music": OpenCorpus(
        "four tracks from librosa's example data",
        "CC BY 3.0 (Kevin MacLeod, Karissa Hobbs) and public domain (Brahms, by the US Army Strings)",
        (MUSIC,),
    ),
}
