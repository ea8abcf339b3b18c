"""The one reader of an experiment directory, as Kaldi's scripts or the embedded trainer leave it."""

import itertools
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.kaldi_format import read_model, read_transitions
from kaldi_plugins.asr.lang import Lang, read_symbols
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.pipeline import Cmvn, Deltas, Lda, Splicing
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.kaldi.config import read_flags, split_flag
from kaldi_plugins.io.kaldi.job_files import job_files, read_count
from kaldi_plugins.io.kaldi.table_reader import read_matrices, read_value
from kaldi_plugins.io.kaldi.values import read_matrix
from kaldi_plugins.io.streams import FileName, open_output
from kaldi_plugins.io.text import read_lines
from kaldi_plugins.options import OptionsT, build_options, flags_of

_PIPELINE_FILES = ("cmvn_opts", "delta_opts", "splice_opts", "final.mat")
# Files that mean a step between the features and the model which is not made here.
_UNFOLLOWED = {"final.fmpe": "an fMMI system", "tandem": "a tandem system"}


@dataclass(frozen=True, eq=False)
class Experiment:
    """A model's file with the files beside it, each read when it is first needed. Make one with ``find``.

    ``transitions``, ``lang``, ``graph_file`` and ``frame_subsampling`` serve any of Kaldi's models, nnet3 and
    chain included. The rest is for GMMs.
    """

    model_file: FileName
    directory: Path | None
    """None for a model that comes through a pipe."""

    @classmethod
    def find(cls, model: "FileName | Experiment") -> "Experiment":
        """From a directory that has a ``final.mdl``, or from any model's file."""
        if isinstance(model, Experiment):
            return model
        if os.path.isdir(model):
            if not Path(model, "final.mdl").exists():
                raise InputError(f"{model} has no final.mdl; give the directory that the training wrote")
            return cls(Path(model, "final.mdl"), Path(model))
        return cls(model, Path(model).parent if os.path.isfile(model) else None)

    @cached_property
    def transitions(self) -> TransitionModel:
        return self.model.transitions if "model" in vars(self) else read_transitions(self.model_file)

    @cached_property
    def model(self) -> AcousticModel:
        """The GMMs, which take static features through the directory's deltas or LDA."""
        for name, kind in _UNFOLLOWED.items():
            if path := self._file(name):
                raise InputError(f"{path}: this is {kind}, whose features cannot be made here; use Kaldi")
        return replace(read_model(self.model_file), expansion=self._expansion())

    @cached_property
    def cmvn(self) -> Cmvn | None:
        """None if the directory does not say."""
        return self._options("cmvn_opts", Cmvn)

    @property
    def frame_subsampling(self) -> int:
        """The frames of features for each of a lattice or an alignment: 3 for most chain models."""
        path = self._file("frame_subsampling_factor")
        return read_count(path) if path else 1

    def speaker_independent(self) -> "Experiment | None":
        """For the ``final.mdl`` of a SAT system, its ``final.alimdl``, which needs no transforms."""
        path = self._file("final.alimdl")
        return (
            Experiment(path, self.directory) if path and Path(self.model_file).name == "final.mdl" else None
        )

    def graph_file(self, graph: FileName) -> FileName:
        """``graph`` if it is no directory; else the ``HCLG.fst`` in it, or else the experiment's own."""
        if not os.path.isdir(graph):
            return graph
        places = [Path(graph), *([self.directory, self.directory / "graph"] if self.directory else [])]
        if found := next((place for place in places if (place / "HCLG.fst").exists()), None):
            return found / "HCLG.fst"
        others = sorted(self.directory.glob("graph*/HCLG.fst")) if self.directory else []
        if len(others) == 1:
            return others[0]
        if others:
            raise InputError(
                f"{graph} has no HCLG.fst; give one of {', '.join(str(p.parent) for p in others)}"
            )
        raise InputError(
            f"there is no HCLG.fst in {' or '.join(map(str, dict.fromkeys(places)))}; make one with "
            "make-graph or Kaldi's utils/mkgraph.sh"
        )

    def lang(self, directory: FileName) -> Lang:
        """The words and phones of a language directory or a graph directory, checked against the model."""
        directory, pdfs = Path(directory), self.transitions.num_pdfs
        if (path := directory / "num_pdfs").exists() and (said := read_count(path)) != pdfs:
            raise InputError(
                f"{path} says {said}, but the model has {pdfs} pdfs; they were not made together"
            )
        has_topo = (directory / "topo").exists() and not self.transitions.loop_pdfs
        lang = Lang.load(directory, None if has_topo else self.transitions.topology)
        if lang.phones and (path_of_phones := self._file("phones.txt")):
            trained = read_symbols(path_of_phones)
            for phone in sorted(trained.keys() & lang.phones.keys()):
                if trained[phone] != lang.phones[phone] and not phone.startswith("#"):
                    raise InputError(
                        f"{path_of_phones} and {directory / 'phones.txt'} number the phone '{phone}' "
                        "differently; they were not made together"
                    )
        return lang

    def copy_pipeline(self, directory: Path) -> None:
        """Give a model that is derived from this one, and lies in ``directory``, the same features."""
        if self.directory and directory.samefile(self.directory):
            return
        contents = {name: path.read_bytes() for name in _PIPELINE_FILES if (path := self._file(name))}
        if logged := self._logged_delta_flags():
            contents["delta_opts"] = f"{' '.join(logged)}\n".encode()
        for name, content in contents.items():
            with open_output(directory / name) as stream:
                stream.write(content)
        for name in set(_PIPELINE_FILES) - contents.keys():
            (directory / name).unlink(missing_ok=True)

    def _file(self, name: str) -> Path | None:
        """A broken link counts, so that it is reported: Kaldi's ``final.mat`` is a link."""
        return self.directory / name if self.directory and os.path.lexists(self.directory / name) else None

    def _options(self, name: str, kind: type[OptionsT]) -> OptionsT | None:
        if not (path := self._file(name)):
            return None
        words = [word for line in read_lines(path) for word in line.fields()]
        with blame(str(path)):
            return _parse(words, kind)

    def _expansion(self) -> Deltas | Lda | None:
        if path := self._file("final.mat"):
            return Lda(self._options("splice_opts", Splicing) or Splicing(), read_value(path, read_matrix))
        if logged := self._logged_delta_flags():
            with blame(f"the training logs of {self.directory}"):
                return _parse(logged, Deltas)
        return self._options("delta_opts", Deltas)

    def _logged_delta_flags(self) -> list[str]:
        """Given two or more ``--delta-opts``, Kaldi's scripts train with them but write no ``delta_opts``."""
        if self._file("delta_opts") or self._file("final.mat") or not (log := self._file("log/acc.1.1.log")):
            return []
        with log.open(errors="replace") as lines:
            match = re.search(r"add-deltas +((?:--\S+ +)+)", "".join(itertools.islice(lines, 20)))
        return match[1].split() if match else []


@dataclass(frozen=True)
class Transforms:
    """The fMLLR matrices of a decoding or alignment directory, by speaker."""

    raw: dict[str, Floats]
    """On the static features, from ``decode_raw_fmllr.sh``."""
    final: dict[str, Floats]
    """On the model's frames."""

    @classmethod
    def read(cls, directory: FileName) -> "Transforms":
        if not os.path.isdir(directory):
            raise InputError(f"there is no directory {directory}, for the transforms")
        raw, final = (_read_jobs(Path(directory), name) for name in ("raw_trans", "trans"))
        if not raw and not final:
            raise InputError(
                f"{directory} has no transforms (trans.1); Kaldi's steps/decode_fmllr.sh and "
                "steps/align_fmllr.sh write them"
            )
        return cls(raw, final)


def _read_jobs(directory: Path, name: str) -> dict[str, Floats]:
    return {
        key: matrix for path in job_files(directory, name) for key, matrix in read_matrices(f"ark:{path}")
    }


def _parse(words: Iterable[str], kind: type[OptionsT]) -> OptionsT:
    flags, given = flags_of(kind), {}
    configured: dict[str, str] = {}
    for word in words:
        name, value = split_flag(word)
        if word.startswith("--") and name == "config" and value:
            configured |= read_flags(value, flags)
        elif word.startswith("--") and name in flags:
            given[name] = value or ""
        elif not re.fullmatch(r"--(print[-_]args|verbose)(=.*)?|--reverse=false", word):
            known = ", ".join(f"--{name}" for name in flags)
            raise InputError(f"cannot follow '{word}', only {known}")
    return build_options(kind, configured | given)
