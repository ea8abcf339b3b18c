"""A toy language whose phones are Gaussian clouds, so that the true words and their times are known."""

import numpy as np

from kaldi_plugins.io.text import write_map

from support import write_table

LEXICON = [
    ("ab", "a b"),
    ("ab", "a c"),
    ("abc", "a b c"),
    ("ba", "b a"),
    ("see", "c"),
    ("sea", "c"),
    ("d", "d"),
]
SPOKEN = [entry for entry in LEXICON if entry[0] in ("abc", "ba", "d")]
_CENTRES = dict(zip(["SIL", *"abcd"], 6 * np.eye(5), strict=True))


def utterance(random):
    """Features, and each word with its first frame and the frame after its last."""
    means, spans = [], []

    def say(phone):
        means.extend(_CENTRES[phone] + slope for slope in np.linspace(-1.5, 1.5, random.integers(7, 13)))

    say("SIL")
    for index in random.integers(len(SPOKEN), size=random.integers(1, 5)):
        word, phones = SPOKEN[index]
        start = len(means)
        for phone in phones.split():
            say(phone)
        spans.append((word, start, len(means)))
        if random.random() < 0.4:
            say("SIL")
    say("SIL")
    return random.normal(means, 0.4), spans


def write_corpus(directory, count, seed):
    """A data directory with features. Returns each utterance's word spans."""
    random = np.random.default_rng(seed)
    utterances = {f"s{index % 3}-{index:03}": utterance(random) for index in range(count)}
    utterances = dict(sorted(utterances.items()))
    directory.mkdir(parents=True)
    write_table(
        f"ark,scp:{directory}/feats.ark,{directory}/feats.scp", {k: u[0] for k, u in utterances.items()}
    )
    write_map(directory / "text", {key: " ".join(span[0] for span in u[1]) for key, u in utterances.items()})
    write_map(directory / "utt2spk", {key: key[:2] for key in utterances})
    return {key: spans for key, (_, spans) in utterances.items()}
