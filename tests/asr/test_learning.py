"""Training and adaptation from Python, against the tools."""

import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.asr import Decoder, LangOptions, MllrOptions, TrainOptions, adapt_gmm, train_gmm_hmm
from kaldi_plugins.io.text import read_transcripts

from support import read_table


def utterances(toy, part):
    text = read_transcripts(toy.root / part / "text")
    return [(x, text[key]) for key, x in read_table(f"scp:{toy.root}/{part}/feats.scp").items()]


def test_training_gives_the_files_of_the_tools(toy, workdir):
    options = TrainOptions(num_gaussians=37, num_iterations=5, initial_realignments=2, realign_every=2)
    lexicon, lang = toy.root / "lexicon.txt", LangOptions(num_silence_states=3)
    train_gmm_hmm(utterances(toy, "train"), lexicon, options, lang=lang).save("final.mdl", "HCLG.fst", "lang")
    assert (workdir / "final.mdl").read_bytes() == toy.decoder[0].read_bytes()
    decoder = Decoder.load("final.mdl", "HCLG.fst", "lang")
    assert all(decoder.decode(features).words == words for features, words in utterances(toy, "test"))


@pytest.mark.parametrize("supervised", [True, False])
def test_adaptation_finds_a_shift_of_the_features(supervised, toy):
    decoder, shift = Decoder.load(*toy.decoder), np.array([0.5, -0.5, 0, 0.3, 0], np.float32)
    shifted = [(x + shift, " ".join(words) if supervised else None) for x, words in utterances(toy, "train")]
    adapted = adapt_gmm(decoder, shifted, MllrOptions(regression_classes=1, prior_frames=0))
    before, after = (np.concatenate([gmm.means for gmm in each.model.gmms]) for each in (decoder, adapted))
    np.testing.assert_allclose((after - before).mean(axis=0)[:5], shift, atol=0.1)


def test_bad_utterances_are_named(toy):
    lexicon, frames = toy.root / "lexicon.txt", np.zeros((50, 5))
    with pytest.raises(InputError, match="utterance 1: row 0, column 0 is nan"):
        train_gmm_hmm([(frames, "d"), (frames + np.nan, "d")], lexicon)
    with pytest.raises(InputError, match=r"differ in dimension: \[4, 5\]"):
        train_gmm_hmm([(frames, "d"), (frames[:, :4], "d")], lexicon)
    with pytest.raises(InputError, match="no utterances"):
        adapt_gmm(Decoder.load(*toy.decoder), [])
