"""Training the gentle mode's postfilter to lower Whisper's cross-entropy on noisy, reverberant speech."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import torch
from scipy import fft

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.draws import any_of
from kaldi_plugins.augment.noise import babble, mix, random_excerpt
from kaldi_plugins.augment.training_channels import RATE, random_microphone
from kaldi_plugins.augment.training_rooms import Rooms
from kaldi_plugins.nn.gradients import LossGradient
from kaldi_plugins.nn.network import Network
from kaldi_plugins.nn.training import Batch, fit
from kaldi_plugins.restore import postfilter
from kaldi_plugins.restore.layout import FRAMES_PER_STEP
from kaldi_plugins.restore.mask import MaskEstimator
from kaldi_plugins.restore.model import RestoreModel
from kaldi_plugins.restore.postfilter import Postfilter, PostfilterFeatures
from kaldi_plugins.restore.spectra import NUM_BANDS, Spectra, transform_at
from kaldi_plugins.restore.training.whisper_loss import WhisperLoss
from kaldi_plugins.restore.wpe import Dereverberation

_SECONDS = 3, 13
"""Longer utterances cost Whisper more a word."""
_SIZE = 15 * RATE
_WIDTH = 16
_ROOM_SHARE, _QUIET_SHARE, _BABBLE_SHARE = 0.8, 0.2, 0.3
_HOPELESS = 4.0
"""In nats. A token counts less and less beyond it: no gain would make it right."""
_STEPS_A_REPORT = 50
_LEVEL_UTTERANCES = 20
_log = logging.getLogger(__name__)


def train_postfilter(
    speech: Sequence[tuple[Floats, str]], noises: Sequence[Floats], whisper: str, steps: int, seed: int
) -> Postfilter:
    """A step takes one utterance, with its transcript. All audio is at 16 kHz."""
    random, loss = np.random.default_rng(seed), WhisperLoss(whisper)
    network = Network.untrained(
        postfilter.NUM_FEATURES, _WIDTH, postfilter.NUM_OUTPUTS, postfilter.OFFSETS, random
    )
    fit(network, _batches(_mixtures(speech, noises, random), loss, steps), steps)
    return at_unit_level(Postfilter(network, {"whisper": whisper, "steps": steps, "seed": seed}), speech)


def at_unit_level(trained: Postfilter, speech: Sequence[tuple[Floats, str]]) -> Postfilter:
    """With the scale at which the median of some clean utterances keeps its power."""
    transform, network, ratios = transform_at(RATE), RestoreModel.load().network, []
    for samples, _ in speech[:: max(len(speech) // _LEVEL_UTTERANCES, 1)]:
        spectra, features = _analyse(samples, network)
        gains = trained.gains(features) @ transform.to_bins
        ratios.append(np.linalg.norm(spectra * gains) / np.linalg.norm(spectra))
    return replace(trained, scale=trained.scale / float(np.median(ratios)))


def _analyse(samples: Floats, network: Network) -> tuple[Spectra, Floats]:
    """The spectra after WPE, (frames, bins), and the postfilter's features of them."""
    transform = transform_at(RATE)
    spectra = transform.analyse(samples)
    spectra = spectra[: len(spectra) // FRAMES_PER_STEP * FRAMES_PER_STEP, None]
    spectra = Dereverberation(transform, network, False, 1).accept(spectra, True)[:, 0]
    return spectra, PostfilterFeatures()(MaskEstimator(network, False).accept(transform.bands(spectra), True))


def _mixtures(
    speech: Sequence[tuple[Floats, str]], noises: Sequence[Floats], random: np.random.Generator
) -> Iterator[tuple[Floats, str]]:
    rooms = Rooms(_SIZE, random)
    short = [each for each in speech if _SECONDS[0] < len(each[0]) / RATE < _SECONDS[1]]

    def heard(samples: Floats, has_room: bool) -> Floats:
        response = rooms() if has_room else 1
        if random.random() < 0.3:
            response = response * random_microphone(rooms.hz, random)
        return fft.irfft(fft.rfft(samples, _SIZE) * response, _SIZE)[: len(samples)]

    def draw_noise(length: int) -> Floats:
        if random.random() > _BABBLE_SHARE:
            return random_excerpt(any_of(noises, random), length, random)
        talkers = int(random.integers(3, 16))
        return babble(lambda: random_excerpt(any_of(speech, random)[0], length, random), talkers, random)

    while True:
        (samples, text), has_room = any_of(short, random), random.random() < _ROOM_SHARE
        snr = (
            random.uniform(20, 45) if random.random() < _QUIET_SHARE else random.uniform(0, 15) + 4 * has_room
        )
        noise = heard(draw_noise(len(samples)), has_room) + random.normal(0, 1e-3, len(samples))
        yield mix(heard(samples, has_room), noise, snr, RATE).astype(np.float32), text


def _batches(mixtures: Iterator[tuple[Floats, str]], loss: WhisperLoss, steps: int) -> Iterator[Batch]:
    network = RestoreModel.load().network
    values: list[float] = []
    for step, (samples, text) in enumerate(mixtures, 1):
        spectra, features = _analyse(samples, network)
        rows = features.reshape(-1, postfilter.NUM_FEATURES)
        yield Batch(rows, _gradient(spectra, features[..., 0], text, loss, values))
        if not step % _STEPS_A_REPORT:
            _log.info("Step %d of %d: cross-entropy %.3f", step, steps, np.mean(values))
            values.clear()


def _gradient(
    spectra: Spectra, log_masks: Floats, text: str, loss: WhisperLoss, values: list[float]
) -> LossGradient:
    def gradient_of(outputs: Floats) -> Floats:
        given = torch.tensor(outputs, requires_grad=True)
        exponents, offsets = given.view(-1, NUM_BANDS, postfilter.NUM_OUTPUTS).unbind(-1)
        gains = (exponents * torch.tensor(log_masks) + offsets).clamp(*postfilter.LOG_GAIN_RANGE).exp()
        tokens = loss(_synthesise(spectra, gains), text)
        (_HOPELESS * torch.tanh(tokens / _HOPELESS)).sum().backward()
        values.append(tokens.mean().item())
        # One utterance's gradient may be a hundred times another's, and would undo what many have taught.
        return (given.grad / (given.grad.norm() + 1e-12) ** 0.5 / len(outputs) ** 0.25).numpy()

    return gradient_of


def _synthesise(spectra: Spectra, gains: torch.Tensor) -> torch.Tensor:
    """``Transform.synthesise`` of the spectra times the bands' gains, up to a factor, with a gradient."""
    transform = transform_at(RATE)
    frames = torch.fft.irfft(torch.tensor(spectra) * (gains @ torch.tensor(transform.to_bins)))
    parts = (frames[:, : transform.length] * torch.tensor(transform.window)).split(transform.hop, dim=1)
    shifted = [
        torch.nn.functional.pad(part, (0, 0, index, len(parts) - 1 - index))
        for index, part in enumerate(parts)
    ]
    return torch.stack(shifted).sum(dim=0).flatten()
