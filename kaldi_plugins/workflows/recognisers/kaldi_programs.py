"""Decoding with Kaldi's own programs, in a temporary folder, and reading the words from their lattices."""

import os
import shutil
import subprocess
import tempfile
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from kaldi_plugins.asr.lattice import Lattice
from kaldi_plugins.confidence.lattice_measures import LatticeMeasurer, Scales
from kaldi_plugins.errors import InputError, UnusableUtteranceError
from kaldi_plugins.io.kaldi import binary
from kaldi_plugins.io.kaldi.data_dir import utterances_by_speaker
from kaldi_plugins.io.kaldi.lattices import read_lattices
from kaldi_plugins.workflows.recognisers.interface import RecogniserError, Word, write_scratch
from kaldi_plugins.workflows.recognisers.kaldi import KaldiRecogniser, Table


class Programs:
    """Kaldi's programs, from ``KALDI_ROOT`` or the PATH."""

    def __init__(self, recogniser: str, needed: Iterable[str]) -> None:
        root = os.environ.get("KALDI_ROOT")
        folders = sorted(Path(root).absolute().glob("src/*bin")) if root else []
        self._recogniser, self._path = recogniser, os.pathsep.join([*map(str, folders), *os.get_exec_path()])
        self.require(needed)

    def require(self, needed: Iterable[str]) -> None:
        for program in needed:
            if not shutil.which(program, path=self._path):
                raise InputError(
                    f"{self._recogniser} needs Kaldi's {program}; set KALDI_ROOT, or put it on the PATH"
                )

    def run(self, script: str, folder: Path) -> str:
        """What it prints. Files are linked into the folder under plain names, so that none needs quoting."""
        run = subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", script],
            cwd=folder,
            env={"OMP_NUM_THREADS": "1", **os.environ, "PATH": self._path, "LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if run.returncode:
            raise RecogniserError.of(self._recogniser, f"failed with status {run.returncode}", run.stderr)
        return run.stdout


class LatticeRecogniser(KaldiRecogniser):
    """A word's confidence is its posterior probability in the lattice."""

    batch_seconds = 120.0  # each batch loads the graph
    _scales: Scales

    @abstractmethod
    def _make_lattices(self, folder: Path, features: Table, speakers: Mapping[str, str], cmvn: bool) -> None:
        """Write ``lat.ark``. The folder has ``final.mdl``, ``HCLG.fst``, ``utt2spk`` and ``spk2utt``."""

    def _decode(
        self, features: Table, speakers: Mapping[str, str], times: bool, cmvn: bool
    ) -> dict[str, list[Word]]:
        # Numbers for names, so that the tables are sorted by utterance and by speaker alike.
        numbers = {name: f"{n:07d}" for n, name in enumerate(dict.fromkeys(map(speakers.get, features)))}
        keys = dict(sorted((f"{numbers[speakers[key]]}-{n:07d}", key) for n, key in enumerate(features)))
        utt2spk = {number: numbers[speakers[key]] for number, key in keys.items()}
        with tempfile.TemporaryDirectory(prefix="kaldi-plugins-") as name:
            folder = Path(name)
            link(folder / "final.mdl", Path(self.directory.experiment.model_file))
            link(folder / "HCLG.fst", self.directory.graph)
            write_scratch(folder / "utt2spk", map(" ".join, utt2spk.items()))
            spk2utt = utterances_by_speaker(utt2spk).items()
            write_scratch(folder / "spk2utt", (" ".join([speaker, *own]) for speaker, own in spk2utt))
            self._make_lattices(
                folder, {number: features[key] for number, key in keys.items()}, utt2spk, cmvn
            )
            found = {}
            for number, arcs in read_lattices(f"ark:{folder / 'lat.ark'}"):
                try:
                    found[keys[number]] = self._best_words(Lattice(arcs), times)
                except UnusableUtteranceError:  # no path is left
                    found[keys[number]] = []
        return found

    def _best_words(self, lattice: Lattice, times: bool) -> list[Word]:
        measurer = LatticeMeasurer(
            self.directory.experiment.transitions, self.directory.lang, self._scales, None
        )
        hypothesis, _ = measurer.best_path(lattice)
        if not times or not (words := hypothesis.path.word_ids):
            return self._words(hypothesis, False)
        posteriors = lattice.word_posteriors(lattice.costs(*self._scales), words)
        return self._words(hypothesis, True, np.clip(posteriors, 0, 1))


def link(name: Path, target: Path) -> None:
    name.symlink_to(target.absolute())


def write_features(path: Path, features: Table) -> None:
    with path.open("wb") as stream:
        for key, matrix in features.items():
            stream.write(f"{key} ".encode() + binary.MARKER + binary.array_bytes(matrix.astype(np.float32)))
