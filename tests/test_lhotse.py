"""Our extractors inside lhotse, and against its own."""

import pickle

import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.features import MfccOptions, MvdrOptions, compute_mfcc, compute_mvdr
from kaldi_plugins.io.audio.wav import wav_bytes
from kaldi_plugins.restore import restore_audio
from kaldi_plugins.robust import Cdcn, CdcnOptions, CdcnTrainingOptions, FeatureSpace, train_cdcn

from support import voiced_sound

lhotse = pytest.importorskip("lhotse")
ours = pytest.importorskip("kaldi_plugins.lhotse")

LOUD = voiced_sound(1.234)
UNIT = LOUD[None] / 32768


@pytest.fixture
def cuts(workdir):
    for number, seconds in enumerate([1.234, 0.805]):
        (workdir / f"{number}.wav").write_bytes(wav_bytes(voiced_sound(seconds, seed=number), 16000))
    return lhotse.CutSet.from_cuts(lhotse.Recording.from_file(f"{n}.wav").to_cut() for n in range(2))


def test_filter_banks_are_lhotses_on_the_16_bit_scale():
    theirs = lhotse.Fbank(lhotse.FbankConfig(num_mel_bins=80)).extract(UNIT, 16000)
    config = ours.FbankConfig(num_mel_bins=80, high_freq=-400, dither=0)
    on_their_scale = ours.Fbank(config).extract(UNIT, 16000) - 2 * np.log(32768)
    np.testing.assert_allclose(on_their_scale.clip(np.log(np.finfo(np.float32).eps)), theirs, atol=0.01)


def test_mvdr_is_that_of_the_tool():
    expected = compute_mvdr(LOUD, MvdrOptions(snip_edges=False), vtln_warp=0.9)
    np.testing.assert_array_equal(ours.Mvdr(ours.MvdrConfig(vtln_warp=0.9)).extract(UNIT, 16000), expected)


def test_stages_run_in_order_and_survive_yaml_and_pickle(workdir):
    options = MfccOptions(use_energy=False, snip_edges=False)
    space = FeatureSpace(mfcc=options)
    clean = [compute_mfcc(voiced_sound(2, seed=seed), options) for seed in range(8)]
    (model := train_cdcn(clean, CdcnTrainingOptions(), space=space)).save("my model.npz")
    restored = compute_mfcc(restore_audio(LOUD, 16000, strength=0.5), options)
    expected = Cdcn(model, CdcnOptions(iterations=3), space=space)(restored)

    stages = "restore --strength=0.5 | cdcn --iterations=3 'my model.npz'"
    ours.Mfcc(ours.MfccConfig(use_energy=False, stages=stages)).to_yaml("extractor.yaml")
    extractor = pickle.loads(pickle.dumps(lhotse.FeatureExtractor.from_yaml("extractor.yaml")))
    np.testing.assert_allclose(extractor.extract(UNIT, 16000), expected, atol=1e-3)


@pytest.mark.parametrize("kind", ["Mfcc", "Fbank", "Mvdr"])
def test_lhotse_stores_validates_and_batches_them(kind, cuts):
    config = getattr(ours, f"{kind}Config")(stages="cepstral-norm --method=cms")
    extractor = getattr(ours, kind)(config)
    stored = cuts.compute_and_store_features(extractor, "feats", storage_type=lhotse.NumpyFilesWriter)
    lhotse.validate(stored, read_data=True)
    batch, lengths = lhotse.dataset.OnTheFlyFeatures(extractor)(cuts)
    assert batch.shape == (2, 123, extractor.feature_dim(16000))
    for cut, features, length in zip(stored, batch, lengths, strict=True):
        np.testing.assert_allclose(features[:length], cut.load_features(), atol=1e-4)


def test_stored_spectra_mix_but_normalised_ones_do_not(cuts):
    def mixed(stages):
        extractor = ours.Fbank(ours.FbankConfig(stages=stages))
        first, _ = cuts.compute_and_store_features(extractor, "feats", storage_type=lhotse.NumpyFilesWriter)
        return first.mix(first).load_features() - first.load_features()

    np.testing.assert_allclose(mixed(""), np.log(2), atol=1e-3)
    with pytest.raises(ValueError, match="operation is undefined"):
        mixed("cepstral-norm")


def test_a_recording_is_restored_as_it_is_loaded(cuts):
    recording = lhotse.fastcopy(cuts[0].recording, transforms=[ours.AudioStages("restore")])
    again = lhotse.Recording.from_dict(recording.to_dict())
    np.testing.assert_allclose(again.load_audio(), restore_audio(LOUD, 16000)[None] / 32768, atol=1e-6)


def test_what_lhotse_cannot_take_is_refused():
    with pytest.raises(InputError, match="snip_edges cannot be true"):
        ours.MfccConfig(snip_edges=True)
    with pytest.raises(InputError, match="8000 Hz, but sample_frequency is 16000"):
        ours.Mfcc().extract(UNIT, 8000)
    with pytest.raises(InputError, match="Fbank takes a FbankConfig"):
        ours.Fbank(lhotse.FbankConfig())
