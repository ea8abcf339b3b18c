"""Entries of a ``wav.scp``, from which Kaldi gets the samples that we used. It reads only 16-bit WAV."""

import os
import re
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.streams import FileName, is_input_pipe

_COPY = "kaldi-plugins copy-audio"
# Kaldi takes these for a pipe, an offset or a range, and its scripts trim or join white space.
_NOT_A_PLAIN_NAME = re.compile(r"\||:\d+$|\]$| $|  ")


def file_entry(path: FileName) -> str:
    """For a 16-bit WAV file, whatever its name."""
    name = _absolute(path)
    return name if name.isprintable() and not _NOT_A_PLAIN_NAME.search(name) else f"cat {shell_word(name)} |"


def audio_entry(name: FileName, samples: LazyChannel, track: int | None = None) -> str:
    """For one channel, or the mixdown, of any recording. A ``str`` is the entry that it was read from."""
    recording = samples.recording
    if name == "-" or (isinstance(name, Path) and not _is_lasting_file(name)):
        raise InputError("it is not a file, so a wav.scp cannot point at it")
    if recording.is_kaldi_wav and recording.channels == 1:
        return name if isinstance(name, str) else file_entry(name)
    flags = {"channel": samples.channel if recording.channels > 1 else None, "track": track}
    command = " ".join([_COPY, *(f"--{flag}={value}" for flag, value in flags.items() if value is not None)])
    if is_input_pipe(name):
        return f"({str(name).rstrip()[:-1].strip()}) | {command} - - |"
    path = f"./{name}" if str(name).startswith("-") else str(name)
    return f"{command} {shell_word(path if isinstance(name, str) else _absolute(name))} - |"


def shell_word(name: str) -> str:
    """One word for any POSIX shell, in printable UTF-8 on one line."""
    import shlex

    if name.isprintable() and "  " not in name:
        return shlex.quote(name)
    if name.endswith("\n"):  # which the shell would drop
        raise InputError(f"'{name}' cannot stand in a wav.scp, since it ends in a line break; rename it")
    escaped = re.sub(rb"[^\w./-]", lambda match: b"\\%03o" % match[0][0], os.fsencode(name))
    return f"\"$(printf '{escaped.decode()}')\""


def _absolute(path: FileName) -> str:
    """After a link, .. leads elsewhere than it reads."""
    whole = Path(path).absolute()
    return str(whole.parent.resolve() / whole.name if ".." in whole.parts else whole)


def _is_lasting_file(path: Path) -> bool:
    return path.is_file() and not re.match(r"/dev/(stdin|fd/)|/proc/", os.path.abspath(path))
