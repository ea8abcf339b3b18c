"""A GMM system with speaker-adaptive training (SAT), decoded in the passes of ``steps/decode_fmllr.sh``."""

from collections.abc import Mapping
from pathlib import Path

from kaldi_plugins.confidence.lattice_measures import Scales
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.text import read_lines
from kaldi_plugins.workflows.recognisers.interface import RecogniserOptions
from kaldi_plugins.workflows.recognisers.kaldi import (
    GMM_ACOUSTIC_SCALE,
    GMM_BEAM,
    MAX_ACTIVE,
    Table,
    gmm_frames,
    gmm_mfcc_options,
)
from kaldi_plugins.workflows.recognisers.kaldi_directory import KaldiDirectory
from kaldi_plugins.workflows.recognisers.kaldi_programs import (
    LatticeRecogniser,
    Programs,
    link,
    write_features,
)

_PASSES = """
# A speaker-independent pass, and each speaker's fMLLR transform from its lattices.
gmm-latgen-faster {scale} --beam={first_beam} --max-active=2000 --lattice-beam=6 --allow-partial=true \
    final.alimdl HCLG.fst ark:feats.ark ark:- |
  lattice-to-post {scale} ark:- ark:- | weight-silence-post 0.01 {silence} final.alimdl ark:- ark:- |
  gmm-post-to-gpost final.alimdl ark,s,cs:feats.ark ark:- ark:- |
  gmm-est-fmllr-gpost --spk2utt=ark:spk2utt final.mdl ark,s,cs:feats.ark ark,s,cs:- ark:trans1.ark
transform-feats --utt2spk=ark:utt2spk ark:trans1.ark ark:feats.ark ark:feats1.ark

# The adapted pass, a second transform on top of the first, and rescoring with both.
gmm-latgen-faster {scale} --beam={beam} --max-active={max_active} --lattice-beam=6 --allow-partial=true \
  --determinize-lattice=false final.mdl HCLG.fst ark:feats1.ark ark:states.ark
lattice-determinize-pruned {scale} --beam=4 ark:states.ark ark:- |
  lattice-to-post {scale} ark:- ark:- | weight-silence-post 0.01 {silence} final.mdl ark:- ark:- |
  gmm-est-fmllr --spk2utt=ark:spk2utt final.mdl ark,s,cs:feats1.ark ark,s,cs:- ark:trans2.ark
transform-feats --utt2spk=ark:utt2spk ark:trans2.ark ark:feats1.ark ark:feats2.ark
gmm-rescore-lattice final.mdl ark:states.ark ark,s,cs:feats2.ark ark:- |
  lattice-determinize-pruned {scale} --beam=6 ark:- ark:lat.ark
"""
_FIRST_BEAM = 10 / 13  # of the second, as in Kaldi's script


class Sat(LatticeRecogniser):
    def __init__(self, options: RecogniserOptions, directory: KaldiDirectory) -> None:
        self._programs = Programs(
            str(directory.root), ["gmm-latgen-faster", "lattice-to-post", "transform-feats"]
        )
        super().__init__(options, directory, gmm_mfcc_options(options, directory))
        self._scales = Scales(options.acoustic_scale or GMM_ACOUSTIC_SCALE, options.word_penalty or 0.0)
        self._alimdl = Path(directory.experiment.model_file).with_suffix(".alimdl")
        if self._alimdl.with_name("raw_trans.1").exists():
            raise InputError(
                f"{directory.root} has fMLLR on raw features; decode it with a command: recogniser"
            )
        listed = directory.lang_dir / "phones" / "silence.csl"
        phones = (
            [phone for line in read_lines(listed) for phone in line.text.split(":")]
            if listed.exists()
            else []
        )
        self._silence = ":".join(filter(str.isdecimal, phones)) or str(directory.lang.silence)

    def _make_lattices(self, folder: Path, features: Table, speakers: Mapping[str, str], cmvn: bool) -> None:
        link(folder / "final.alimdl", self._alimdl)
        write_features(folder / "feats.ark", gmm_frames(self.directory, features, speakers, cmvn))
        beam = self._options.beam or GMM_BEAM
        script = _PASSES.format(
            scale=f"--acoustic-scale={self._scales.acoustic_scale}",
            silence=self._silence,
            first_beam=_FIRST_BEAM * beam,
            beam=beam,
            max_active=MAX_ACTIVE,
        )
        self._programs.run(script, folder)
