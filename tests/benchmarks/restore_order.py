"""Restore before segmenting, or after? On real recordings; `transcribe --order` has added noise."""

import numpy as np

from kaldi_plugins.corpora.segmenter_audio import load_mono
from kaldi_plugins.corpora.sources import audio_files
from kaldi_plugins.io.nist.timed import read_rttm
from kaldi_plugins.restore import restore_audio
from kaldi_plugins.segment import score_diarisation, segment_audio

from measure import print_table
from restore import voices
from restore_conditions import NOISES, RATE


def meeting():
    (path,) = audio_files("meeting")
    samples, turns = load_mono(path, None), read_rttm(path.with_name("ES2002a.rttm"))
    return samples, [(each.start, each.end, each.name) for each in turns if each.end < len(samples) / RATE]


def room():
    """The recordings of VOiCES in a row. No speaker follows themselves, so each keeps three of theirs."""
    by_speaker = {}
    for path, _, speaker in voices().values():
        by_speaker.setdefault(speaker, []).append(load_mono(path, None))
    clips = [(speaker, own[take]) for take in range(3) for speaker, own in by_speaker.items()]
    edges = np.cumsum([0, *(len(clip) / RATE for _, clip in clips)])
    turns = [(start, end, who) for start, end, (who, _) in zip(edges, edges[1:], clips, strict=False)]
    return np.concatenate([clip for _, clip in clips]), turns


def speech_in(samples, mode, **options):
    heard = restore_audio(samples, RATE, mode=mode) if mode else samples
    pieces = segment_audio(heard, RATE, "shipped", **options)
    return [(piece.start, piece.end, piece.speaker) for piece in pieces if piece.is_speech]


def row(mode, conversations, noises):
    kept = sum(end - start for noise in noises for start, end, _ in speech_in(noise, mode))
    rates = [kept * RATE / sum(map(len, noises))]
    for samples, turns in conversations:
        errors = score_diarisation(turns, speech_in(samples, mode, speakers="auto"), collar=0.25)
        rates += errors.missed / errors.scored, errors.confusion / errors.scored
    return mode or "none", *(f"{100 * rate:.1f}" for rate in rates)


if __name__ == "__main__":
    paths = [path for path in audio_files("noise") if path.stem in NOISES["test"]]
    noises = [load_mono(path, 30) for path in (*paths, *audio_files("dev-noise/ambience"))]
    header = [
        "Restored first",
        "Noise kept",
        "Meeting: missed",
        "Wrong speaker",
        "Room: missed",
        "Wrong speaker",
    ]
    conversations = meeting(), room()
    print_table("In percent", header, (row(mode, conversations, noises) for mode in (None, "full", "gentle")))
