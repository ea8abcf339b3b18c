"""An nnet3 or chain model, with any online i-vectors by speaker, as ``steps/nnet3/decode.sh``."""

import re
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path

from kaldi_plugins.asr.pipeline import Cmvn
from kaldi_plugins.confidence.lattice_measures import Scales
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.text import read_lines
from kaldi_plugins.workflows.recognisers.interface import RecogniserOptions, write_scratch
from kaldi_plugins.workflows.recognisers.kaldi import MAX_ACTIVE, Table, normalised
from kaldi_plugins.workflows.recognisers.kaldi_directory import KaldiDirectory
from kaldi_plugins.workflows.recognisers.kaldi_programs import (
    LatticeRecogniser,
    Programs,
    link,
    write_features,
)

_BEAM, _CHAIN_SUBSAMPLING = 15.0, 3
_EXTRACTOR_FILES = ("final.ie", "final.dubm", "final.mat", "global_cmvn.stats", "online_cmvn.conf")
# With the settings of steps/online/nnet2/extract_ivectors_online.sh.
_IVECTORS = """
ivector-extract-online2 --ivector-extractor=extractor/final.ie --diag-ubm=extractor/final.dubm \
  --lda-matrix=extractor/final.mat --global-cmvn-stats=extractor/global_cmvn.stats \
  --cmvn-config=extractor/online_cmvn.conf --splice-config=splice.conf \
  --ivector-period=10 --num-gselect=5 --min-post=0.025 --posterior-scale=0.1 --max-remembered-frames=1000 \
  --online-cmvn-iextractor={online_cmvn} ark:spk2utt ark,s,cs:static.ark ark:ivectors.ark
"""
_ONLINE_CMVN = (
    "apply-cmvn-online {flags} --spk2utt=ark:spk2utt global_cmvn.stats ark:static.ark ark:feats.ark"
)
_DECODE = """
nnet3-latgen-faster {ivectors} --frame-subsampling-factor={subsampling} --frames-per-chunk=50 \
  --acoustic-scale={scale} --beam={beam} --max-active={max_active} --lattice-beam=8 --allow-partial=true \
  final.mdl HCLG.fst ark:feats.ark ark:lat.ark
"""


class Nnet3(LatticeRecogniser):
    own_options = (*LatticeRecogniser.own_options, "ivector_extractor")

    def __init__(self, options: RecogniserOptions, directory: KaldiDirectory) -> None:
        experiment, model = directory.experiment, Path(directory.experiment.model_file)
        self._programs = Programs(str(directory.root), ["nnet3-am-info", "nnet3-latgen-faster"])
        info = self._programs.run(f"nnet3-am-info {shlex.quote(f'./{model.name}')}", model.parent)
        dims = {name: int(dim) for name, dim in re.findall(r"^(\w+)-dim: (-?\d+)", info, re.MULTILINE)}
        super().__init__(options, directory, directory.mfcc_options(options.mfcc_config, dims["input"]))
        if self.mfcc.num_ceps != dims["input"]:
            raise InputError(
                f"{model} takes {dims['input']} features, not {self.mfcc.num_ceps}; give the --mfcc-config "
                "of its training. A model on pitch or filter banks needs a command: recogniser"
            )
        self._home = model.parent
        self._extractor = (
            _find_extractor(directory, options.ivector_extractor) if dims["ivector"] > 0 else None
        )
        if self._extractor:
            self._programs.require(["ivector-extract-online2"])
        elif options.ivector_extractor:
            raise InputError(f"--ivector-extractor is of no use: {model} takes no i-vectors")
        is_chain = bool(experiment.transitions.loop_pdfs)
        is_stated = (self._home / "frame_subsampling_factor").exists()
        self.frame_subsampling = (
            _CHAIN_SUBSAMPLING if is_chain and not is_stated else experiment.frame_subsampling
        )
        self._scales = Scales(
            options.acoustic_scale or (1.0 if is_chain else 0.1), options.word_penalty or 0.0
        )

    def files(self) -> Iterable[Path]:
        return [*super().files(), *([self._extractor / "final.ie"] if self._extractor else [])]

    def _make_lattices(self, folder: Path, features: Table, speakers: Mapping[str, str], cmvn: bool) -> None:
        write_features(folder / "static.ark", features)
        steps = []
        if cmvn and (self._home / "online_cmvn").exists():
            link(folder / "global_cmvn.stats", self._home / "global_cmvn.stats")
            steps.append(_ONLINE_CMVN.format(flags=shlex.join(self._online_cmvn_flags(folder))))
        else:
            settings = self.directory.experiment.cmvn if cmvn else None
            write_features(
                folder / "feats.ark", normalised(features, speakers, settings or Cmvn(norm_means=False))
            )
        if extractor := self._extractor:
            link(folder / "extractor", extractor)
            splicing = extractor / "splice_opts"
            write_scratch(
                folder / "splice.conf", _words(splicing if splicing.exists() else extractor / "splice.conf")
            )
            steps.append(
                _IVECTORS.format(online_cmvn=str((extractor / "online_cmvn_iextractor").exists()).lower())
            )
        steps.append(
            _DECODE.format(
                ivectors="--online-ivectors=ark,s,cs:ivectors.ark --online-ivector-period=10"
                if extractor
                else "",
                subsampling=self.frame_subsampling,
                scale=self._scales.acoustic_scale,
                beam=self._options.beam or _BEAM,
                max_active=MAX_ACTIVE,
            )
        )
        self._programs.run("\n".join(steps), folder)

    def _online_cmvn_flags(self, folder: Path) -> list[str]:
        """Recipes write ``--config=conf/online_cmvn.conf``, which is relative to the recipe."""
        if not (self._home / "cmvn_opts").exists():  # as prepare_online_decoding.sh leaves it
            return _words(self._home / "conf" / "online_cmvn.conf")
        flags = _words(self._home / "cmvn_opts")
        for index, flag in enumerate(flags):
            if (name := flag.removeprefix("--config=")) != flag:
                places = [place / name for place in (*self.directory.surrounding(), Path())]
                if not (config := next(filter(Path.exists, places), None)):
                    raise InputError(f"{self._home / 'cmvn_opts'} names {name}, which is not in its recipe")
                link(folder / f"cmvn{index}.conf", config)
                flags[index] = f"--config=cmvn{index}.conf"
        return flags


def _words(path: Path) -> list[str]:
    return [word for line in read_lines(path) for word in line.text.partition("#")[0].split()]


def _find_extractor(directory: KaldiDirectory, given: str | None) -> Path:
    """The one in the directory itself, or else the recipe's that has the model's ``final.ie.id``."""

    def id_of(folder: Path) -> list[str] | None:
        return _words(folder / "final.ie.id") if (folder / "final.ie.id").exists() else None

    root, wanted = directory.root, id_of(Path(directory.experiment.model_file).parent)
    own = [root / name for name in ("ivector_extractor", "ivector", "extractor") if (root / name).is_dir()]
    if not (found := [Path(given)] if given else own[:1]):
        patterns = "extractor*/final.ie", "nnet3*/extractor*/final.ie"
        near = {
            f.parent.resolve() for place in directory.surrounding() for p in patterns for f in place.glob(p)
        }
        found = [folder for folder in near if not wanted or id_of(folder) in (None, wanted)]
    if len(found) != 1:
        raise InputError(f"{root} takes i-vectors; give --ivector-extractor, the directory of their final.ie")
    if missing := [name for name in _EXTRACTOR_FILES if not (found[0] / name).exists()]:
        raise InputError(f"{found[0]} is not a whole i-vector extractor: it has no {missing[0]}")
    if wanted and id_of(found[0]) not in (None, wanted):
        raise InputError(f"{root} was trained with another extractor than {found[0]}: final.ie.id differs")
    return found[0]
