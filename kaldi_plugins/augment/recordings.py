"""Finding and reading the files of noise and of impulse responses."""

import logging
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.noise import GENERATED_NOISES
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io.audio.plain_files import keyed_audio_files
from kaldi_plugins.io.audio.recording import Recording, open_recording
from kaldi_plugins.io.kaldi.specifiers import is_specifier, parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import read_recordings, read_script
from kaldi_plugins.io.protection import protect
from kaldi_plugins.io.resources import corpora_folder

Origin: TypeAlias = Path | str | Recording
"""A file, an entry of an scp, or a recording from an archive."""
Found = TypeVar("Found", bound=Origin | None)

BABBLE = "babble"

_log = logging.getLogger(__name__)


def find_noises(listed: str) -> dict[str, Origin | None]:
    """By name, for ``--noise``. Babble and generated noises have no origin."""
    found: list[tuple[str, Origin | None]] = []
    # A table's own options have commas, as in scp,p:
    for item in [listed] if os.path.exists(listed) else re.findall(r"(?:ark|scp)[a-z,]*:[^,]*|[^,]+", listed):
        name, corpora = item.strip(), corpora_folder()
        if os.path.exists(item) or is_specifier(name):
            found += _recordings_in(item)
        elif name in (BABBLE, *GENERATED_NOISES) and not os.path.exists(name):
            found.append((name, None))
        else:
            places = [Path(name).expanduser(), corpora / "noise" / f"{name}.mp3"]
            places += [corpora / name] * (name in ("noise", "music"))
            if not (place := next(filter(os.path.exists, places), None)):
                raise InputError(
                    f"--noise: '{name}' is no file or folder, no generated noise ({BABBLE}, "
                    f"{', '.join(GENERATED_NOISES)}), and not in {corpora / 'noise'}, which "
                    "'kaldi-plugins download-corpora noise' fills"
                )
            found += _recordings_in(str(place))
    return _by_name(found, f"--noise={listed}")


def find_rooms(name: str) -> dict[str, Origin]:
    """By name, for any ``--rooms`` but ``simulated``."""
    if name == "measured" and not os.path.exists(name):
        name = str(corpora_folder() / "rooms")
        if not os.path.exists(name):
            raise InputError(f"--rooms=measured needs {name}; run 'kaldi-plugins download-corpora rooms'")
    if not os.path.exists(name) and not is_specifier(name):
        raise InputError(f"--rooms: there is no file or folder '{name}'; give one, simulated or measured")
    return _by_name(_recordings_in(name), f"--rooms={name}")


def read_channels(origin: Origin, rate: int, most_channels: int) -> Floats:
    """The first channels at ``rate``, as (channels, samples). None of them is silent."""
    if not isinstance(origin, Recording):
        with open_recording(origin) as recording, blame(str(origin)):
            return _channels_of(recording, str(origin), rate, most_channels)
    return _channels_of(origin, "a recording in the archive", rate, most_channels)


def _channels_of(recording: Recording, name: str, rate: int, most_channels: int) -> Floats:
    channels = [recording.read(index).samples for index in range(min(recording.channels, most_channels))]
    for index, samples in enumerate(channels):
        if not len(samples) or samples.min() == samples.max():
            raise InputError(f"its channel {index} is silent" if recording.channels > 1 else "it is silent")
    if recording.rate < rate:
        _log.warning(
            "%s is at %d Hz and the speech at %d, so it has nothing above %d Hz",
            *(name, recording.rate, rate, recording.rate // 2),
        )
    return np.array([resample(samples, recording.rate, rate) for samples in channels])


def _recordings_in(name: str) -> Iterator[tuple[str, Origin]]:
    """Those of a table, a data directory, a folder or a file."""
    if os.path.isfile(script := os.path.join(name, "wav.scp")):
        name = f"scp:{script}"
    elif os.path.isfile(name) and name.endswith((".scp", ".ark")):
        name = f"{name[-3:]}:{name}"
    if os.path.exists(name):
        yield from ((key, Path(path)) for key, path in keyed_audio_files([name]).items())
    elif (table := parse_rspecifier(name)).is_script:
        yield from ((key, line.text) for key, line in read_script(table.name))
    else:
        yield from read_recordings(name)


def _by_name(found: Iterable[tuple[str, Found]], flag: str) -> dict[str, Found]:
    """The names go into keys, file names and tables, so they keep only letters, digits and ``._-``."""
    origins: dict[str, Found] = {}
    for key, origin in found:
        # Without a UTF-8 locale, Kaldi's validator takes accents for unprintable characters.
        plain = re.sub("(?<=[A-Za-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFD", key))
        name = re.sub(r"[^\w.-]+|^[.-]", "_", unicodedata.normalize("NFC", plain))
        if origins.setdefault(name, origin) != origin:
            raise InputError(f"{flag} has two recordings that would be called '{name}'; rename one")
        if isinstance(origin, Path | str):
            protect(origin)
    if not origins:
        raise InputError(f"{flag} holds no recordings")
    return origins
