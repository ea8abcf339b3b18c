"""What Kaldi's recognisers share, MFCCs and CMVN by speaker; and its plain GMMs, on our own decoder."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE, Floats
from kaldi_plugins.asr.decoder import DecodeOptions, Decoder
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.pipeline import Cmvn, expand
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.cmvn import cmvn_stats
from kaldi_plugins.features.framing import count_frames, utterance_seed
from kaldi_plugins.features.options import MfccOptions
from kaldi_plugins.features.spectral import compute_mfcc
from kaldi_plugins.workflows.recognisers.interface import (
    Recogniser,
    RecogniserOptions,
    Utterance,
    Word,
    without_fillers,
)
from kaldi_plugins.workflows.recognisers.kaldi_directory import KaldiDirectory

GMM_ACOUSTIC_SCALE, GMM_BEAM, MAX_ACTIVE = 1 / 12, 16.0, 7000
Table = Mapping[str, Floats]
"""Features (frames, dim) by utterance."""


class KaldiRecogniser(Recogniser):
    """``recognise`` is ``features`` and then ``decode``, so that a stage can go between them."""

    adapts = True
    own_options: tuple[str, ...] = ("graph", "mfcc_config", "acoustic_scale", "word_penalty", "beam")
    frame_subsampling = 1

    def __init__(self, options: RecogniserOptions, directory: KaldiDirectory, mfcc: MfccOptions) -> None:
        super().__init__(options)
        self.directory, self.mfcc, self._options = directory, mfcc, options
        self.settings["mfcc"], self.rate = mfcc, round(mfcc.sample_frequency)

    def files(self) -> Iterable[Path]:
        model = Path(self.directory.experiment.model_file)
        beside = sorted([*model.parent.glob("final.*"), *model.parent.glob("*_opts")])
        return [
            model,
            self.directory.graph,
            self.directory.lang_dir / "words.txt",
            *filter(Path.exists, beside),
        ]

    def recognise(self, utterances: Sequence[Utterance], *, times: bool = False) -> dict[str, list[Word]]:
        features = {each.key: self.features(each) for each in utterances}
        return self.decode(features, {each.key: each.speaker for each in utterances}, times=times)

    def features(self, utterance: Utterance) -> Floats:
        """Static MFCCs (frames, ceps), before CMVN."""
        samples = utterance.samples_at(round(self.mfcc.sample_frequency))
        if not count_frames(len(samples), self.mfcc):
            return np.zeros((0, self.mfcc.num_ceps), np.float32)
        return compute_mfcc(samples, self.mfcc, seed=utterance_seed(utterance.key), full_scale=FULL_SCALE)

    def decode(
        self, features: Table, speakers: Mapping[str, str], *, times: bool = False, cmvn: bool = True
    ) -> dict[str, list[Word]]:
        """Without ``cmvn``, the features are taken as normalised already."""
        usable = {key: matrix for key, matrix in features.items() if len(matrix)}
        found = self._decode(usable, speakers, times, cmvn) if usable else {}
        return {key: found.get(key, []) for key in features if key in found or key not in usable}

    @abstractmethod
    def _decode(
        self, features: Table, speakers: Mapping[str, str], times: bool, cmvn: bool
    ) -> dict[str, list[Word]]: ...

    def _words(self, hypothesis: Hypothesis, times: bool, confidences: Floats | None = None) -> list[Word]:
        words = list(map(Word, hypothesis.words))
        if times and hypothesis.lang.has_word_times:
            shift = self.frame_subsampling * self.mfcc.frame_shift / 1000
            words = [Word(text, start * shift, end * shift) for text, start, end in hypothesis.word_spans]
        if confidences is not None:
            words = [w._replace(confidence=c) for w, c in zip(words, confidences.tolist(), strict=True)]
        return without_fillers(words)


def normalised(features: Table, speakers: Mapping[str, str], cmvn: Cmvn) -> Table:
    """Kaldi's ``compute-cmvn-stats`` and ``apply-cmvn``, by speaker."""
    stats: dict[str, Floats] = {}
    for key, matrix in features.items():
        stats[speakers[key]] = cmvn_stats(matrix) + stats.get(speakers[key], 0)
    return {key: cmvn(matrix, stats[speakers[key]]) for key, matrix in features.items()}


def gmm_mfcc_options(options: RecogniserOptions, directory: KaldiDirectory) -> MfccOptions:
    """Checked against the model's dimension."""
    model, mfcc = directory.experiment.model, directory.mfcc_options(options.mfcc_config, 13)
    try:
        expand(np.zeros((1, mfcc.num_ceps), np.float32), model.expansion, model.dim)
    except InputError as error:
        raise InputError(f"{directory.root}: {error}; give the --mfcc-config of its training") from None
    return mfcc


def gmm_frames(directory: KaldiDirectory, features: Table, speakers: Mapping[str, str], cmvn: bool) -> Table:
    """Static features through the directory's CMVN, and its deltas or LDA."""
    experiment, model = directory.experiment, directory.experiment.model
    features = normalised(features, speakers, experiment.cmvn or Cmvn()) if cmvn else features
    return {key: expand(matrix, model.expansion, model.dim) for key, matrix in features.items()}


class Gmm(KaldiRecogniser):
    """One pass, as ``steps/decode.sh``. It makes no lattice, and so has no confidences."""

    def __init__(self, options: RecogniserOptions, directory: KaldiDirectory) -> None:
        super().__init__(options, directory, gmm_mfcc_options(options, directory))
        search = DecodeOptions(
            acoustic_scale=options.acoustic_scale or GMM_ACOUSTIC_SCALE,
            word_penalty=options.word_penalty or 0.0,
            beam=options.beam or GMM_BEAM,
            max_active=MAX_ACTIVE,
        )
        self._decoder = Decoder.load(directory.experiment, directory.graph, directory.lang_dir, search)

    def _decode(
        self, features: Table, speakers: Mapping[str, str], times: bool, cmvn: bool
    ) -> dict[str, list[Word]]:
        frames = gmm_frames(self.directory, features, speakers, cmvn)
        return {key: self._words(self._decoder.decode(matrix), times) for key, matrix in frames.items()}
