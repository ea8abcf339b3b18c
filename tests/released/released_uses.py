"""What a user does with the files of a release. ``record.py`` ran it then, and the tests run it now."""

from pathlib import Path

import numpy as np
import soundfile

RATE = 8000
SPACE = "--mfcc-config=mfcc.conf"
DECODER = "final.mdl HCLG.fst lang"
# Each command by the name of its output, for which OUT stands.
FEATURES = {
    "mfcc": "compute-mfcc-feats --config=mfcc.conf scp:short.scp ark:OUT",
    "fbank": "compute-fbank-feats --sample-frequency=8000 scp:short.scp ark:OUT",
    "mvdr": "compute-mvdr-feats --config=mfcc.conf scp:short.scp ark:OUT",
    "compressed": "copy-feats scp:compressed.scp ark:OUT",
    "a-heq": f"apply-cepstral-norm {SPACE} --method=heq --stats=associative --codebook=codebook.npz "
    "ark:mfcc.ark ark:OUT",
    "c-cmvn": f"apply-cepstral-norm {SPACE} --method=cmvn --stats=codebook --codebook=codebook.npz "
    "ark:mfcc.ark ark:OUT",
    "cdcn": f"apply-cdcn {SPACE} cdcn.npz ark:mfcc.ark ark:OUT",
    "cdcn-of-fbank": f"apply-cdcn {SPACE} --input=fbank cdcn.npz ark:fbank.ark ark:OUT",
    "cdcn-without-config": "apply-cdcn cdcn.npz ark:mfcc.ark ark:OUT",
    "vts": f"apply-vts {SPACE} --normalise=cmvn --arma=2 cdcn.npz ark:mfcc.ark ark:OUT",
    "robust": f"apply-robust-frontend {SPACE} robust.npz ark:mfcc.ark ark:OUT",
    "users-stage": f"apply-centre --plugin=centre.py {SPACE} centre.npz ark:mfcc.ark ark:OUT",
    "restored-mfcc": "compute-mfcc-feats --config=mfcc.conf --restore --restore-model=restore.npz "
    "scp:short.scp ark:OUT",
    "default-cepstral-norm": "apply-cepstral-norm ark:mfcc.ark ark:OUT",
    "default-deltas": "add-deltas ark:mfcc.ark ark:OUT",
    "default-etsi": "compute-etsi-feats --sample-frequency=8000 scp:short.scp ark:OUT",
}
TEXTS = {
    "warps": "estimate-warp warp.npz scp:voices.scp ark,t:OUT",
    "segments": "segment-audio --model=segmenter.npz scp:show.scp OUT",
    "timeline": "segment-audio --model=segmenter.npz --rttm=OUT scp:show.scp segments",
    "classes": "classify-audio segmenter.npz scp:voices.scp OUT",
    "words": f"decode-gmm {DECODER} ark:toy.ark ark,t:OUT",
    "confidences": f"apply-confidence confidence.npz {DECODER} ark:toy.ark OUT",
    "histogram-confidences": f"apply-confidence --method=histogram confidence.npz {DECODER} ark:toy.ark OUT",
    "segments-without-model": "segment-audio --model=none scp:show.scp OUT",
    "neural-timeline": "segment-audio --model=neural-segmenter.npz --rttm=OUT talk.flac",
}
AUDIO = {
    "restored.wav": "restore-audio --model=restore.npz short.wav OUT",
    "restored-live.wav": "restore-audio --model=restore.npz --stream short.wav OUT",
    "default-restored.flac": "restore-audio talk.flac OUT",
}
# A better shipped segmenter may move a cut a little, but finds the same speech.
SHIPPED_SEGMENTER = {"default-timeline": "segment-audio --rttm=OUT talk.flac"}
USES = FEATURES | TEXTS | AUDIO | SHIPPED_SEGMENTER
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/tools.json"))


def vowels(seconds, seed, size=1.0):
    """Syllables of a buzz through two formants, with pauses. ``RandomState`` never changes its numbers."""
    random, time = np.random.RandomState(seed), np.arange(RATE // 4) / RATE
    syllables = []
    for index in range(round(4 * seconds)):
        harmonics = random.uniform(110, 150) / size**2 * np.arange(1, 19)
        formants = random.uniform([300, 1000], [800, 2300]) / size
        gains = (1 / (1 + ((harmonics[:, None] - formants) / 120) ** 2)).sum(axis=1)
        buzz = gains @ np.sin(2 * np.pi * np.outer(harmonics, time))
        syllables.append(buzz * np.hanning(len(time)) * (index % 4 != 0))
    return 3000 * np.concatenate(syllables) + random.normal(0, 20, len(time) * len(syllables))


def show(seconds, seed):
    """A man, a chord and a woman, each for that long."""
    time = np.arange(seconds * RATE) / RATE
    chord = 800 * np.sin(2 * np.pi * np.outer([262, 330, 392, 1047], time)).sum(axis=0)
    chord += np.random.RandomState(seed).normal(0, 20, len(time))
    return np.concatenate([vowels(seconds, seed, 1.1), chord, vowels(seconds, seed + 1, 0.9)])


def write_audio(name, recordings):
    for key, samples in recordings.items():
        soundfile.write(f"{key}.wav", np.rint(samples).astype(np.int16), RATE)
    Path(f"{name}.scp").write_text("".join(f"{key} {key}.wav\n" for key in recordings))


def write_test_audio():
    write_audio("short", {"short": vowels(0.75, 100) + np.random.RandomState(0).normal(0, 100, 6000)})
    write_audio("voices", {"man": vowels(4, 101, 1.1), "woman": vowels(4, 102, 0.9)})
    write_audio("show", {"show": show(5, 103)})
