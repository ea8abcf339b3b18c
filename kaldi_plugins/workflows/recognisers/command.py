"""Any program: it gets a ``wav.scp`` of 16-bit WAV files, and prints Kaldi's ``text`` or a CTM."""

import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.writer import AudioForm, write_wav
from kaldi_plugins.io.commands import require_permission
from kaldi_plugins.io.nist.ctm import CtmAlternatives, read_ctm
from kaldi_plugins.io.text import read_lines
from kaldi_plugins.options import is_number
from kaldi_plugins.workflows.recognisers.interface import (
    Recogniser,
    RecogniserError,
    RecogniserOptions,
    Utterance,
    Word,
    without_fillers,
    write_scratch,
)


class Command(Recogniser):
    """An ``utt2spk`` lies beside the ``wav.scp``, for a program that adapts to speakers."""

    adapts = True
    batch_seconds = 600.0

    def __init__(self, options: RecogniserOptions, command: str) -> None:
        super().__init__(options)
        if not command.strip():
            raise InputError("--recogniser=command: needs a command, as in command:./decode.sh")
        require_permission(self.name)
        self._command = command.strip()

    def files(self) -> Iterable[Path]:
        """Those that its words name, which may include a log of its own."""
        words = re.findall(r"""(?<=')[^']+(?=')|(?<=")[^"]+(?=")|[^\s'"=;|<>]+""", self._command)
        return [Path(word) for word in words if os.path.isfile(word)]

    def recognise(self, utterances: Sequence[Utterance], *, times: bool = False) -> dict[str, list[Word]]:
        if not utterances:
            return {}
        with tempfile.TemporaryDirectory(prefix="kaldi-plugins-") as name:
            folder = Path(name)
            _write_data(folder, utterances)
            with (folder / "output").open("wb") as output:
                run = subprocess.run(
                    f"{self._command} {shlex.quote(str(folder / 'wav.scp'))}",
                    shell=True,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=subprocess.PIPE,
                )
            log = run.stderr.decode(errors="replace")
            if run.returncode:
                raise RecogniserError.of(self.name, f"failed with status {run.returncode}", log)
            try:
                found = _read_output(folder / "output", [each.key for each in utterances])
            except InputError as error:
                cause = str(error).replace(f"{folder}/", "")
                raise RecogniserError.of(self.name, "printed neither Kaldi's text nor a CTM", cause) from None
        if not found:
            raise RecogniserError.of(self.name, "printed nothing", log)
        return {key: without_fillers(words) for key, words in found.items()}


def _write_data(folder: Path, utterances: Sequence[Utterance]) -> None:
    paths = {each.key: folder / f"{index}.wav" for index, each in enumerate(utterances)}
    for key, _, audio in utterances:
        with paths[key].open("wb") as stream:
            write_wav(stream, [audio.samples[:, None]], AudioForm(audio.rate, length=len(audio.samples)))
    write_scratch(folder / "wav.scp", (f"{key} {paths[key]}" for key in sorted(paths)))
    write_scratch(folder / "utt2spk", sorted(f"{each.key} {each.speaker}" for each in utterances))


def _read_output(path: Path, keys: Collection[str]) -> dict[str, list[Word]]:
    rows = [line.fields() for line in read_lines(path) if not line.text.startswith(";;")]
    if unknown := sorted({row[0] for row in rows} - set(keys)):
        raise InputError(f"a line starts with '{unknown[0]}', which is no key of the wav.scp")
    is_repeated = len({row[0] for row in rows}) < len(rows)
    # Spoken digits, as in "key 1 2 3 4", also fit a CTM's form; but they have no decimal point.
    has_times = all(len(row) >= 5 and is_number(row[2]) and is_number(row[3]) for row in rows)
    if rows and has_times and (is_repeated or all("." in row[2] + row[3] for row in rows)):
        found: dict[str, list[Word]] = {key: [] for key in keys}  # a CTM has no line for silence
        for entry in sorted(read_ctm(path), key=lambda entry: entry.start):
            for word in entry.choices[0] if isinstance(entry, CtmAlternatives) else [entry]:
                end = word.start + word.duration
                found[word.recording].append(Word(word.word, word.start, end, word.confidence))
        return found
    if is_repeated:
        raise InputError("an utterance has several lines, but they lack times")
    return {key: list(map(Word, words)) for key, *words in rows}
