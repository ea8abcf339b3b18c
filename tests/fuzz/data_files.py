"""Small archives and audio files, and what must hold of whatever is read from their damaged copies."""

import os
import struct
from dataclasses import astuple
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from fuzz.mutation import Sample, mutate_often
from kaldi_plugins.asr.lattice import Lattice
from kaldi_plugins.io import TableWriter, Waveform, read_features, read_vectors, read_waveforms
from kaldi_plugins.io.audio.live import open_live_audio
from kaldi_plugins.io.audio.recording import open_recording
from kaldi_plugins.io.kaldi.lattices import read_lattices
from kaldi_plugins.io.kaldi.table_reader import read_float_map, read_int_vectors
from kaldi_plugins.io.nist.timed import read_rttm
from kaldi_plugins.segment.tools.scoring import score_rttm

from audio_files import SAMPLES, chunk, encoded, wav
from support import write_table

MATRIX = np.arange(27.0).reshape(9, 3)
STEREO = SAMPLES[1000:1200].reshape(-1, 2)


def check_table(read, rspecifier):
    assert all(np.isfinite(value).all() for value in dict(read(rspecifier)).values())


def archives():
    for form, method in ("ark", 0), ("ark,t", 0), ("ark", 2), ("ark", 3), ("ark", 5):
        name = f"matrices-{form}-{method}"
        with TableWriter(f"{form}:{name}", compression=method) as writer:
            for key, matrix in {"a": MATRIX, "b": MATRIX[:0], "c": MATRIX[:2]}.items():
                writer.write(key, matrix)
        yield Sample(name, partial(check_table, read_features, f"ark:{name}"))
    for form in "ark", "ark,t":
        for value, read in (MATRIX[0], read_vectors), (np.arange(3), read_int_vectors), (0.5, read_float_map):
            name = f"{read.__name__}-{form}"
            write_table(f"{form}:{name}", {"a": value, "b": value})
            yield Sample(name, partial(check_table, read, f"ark:{name}"))
    write_table("ark:listed.ark", {"a": MATRIX})
    Path("a.scp").write_text("a listed.ark:2\nb listed.ark:2[1:3,0:2]\n")
    for name in "a.scp", "listed.ark":
        yield Sample(name, partial(check_table, read_features, "scp:a.scp"))


def check_audio(name):
    with mock.patch.dict(os.environ, PATH=os.devnull), open_recording(name) as recording:  # without ffmpeg
        samples = recording.read_channels()
        assert samples.shape == (recording.length, recording.channels)
        assert np.isfinite(samples).all()
        np.testing.assert_array_equal(recording.read(0, 5, 20).samples, samples[5:20, 0])


def check_live_audio(name):
    with open_live_audio(name) as audio:
        assert all(piece.shape[1] == audio.channels and np.isfinite(piece).all() for piece in audio)


def check_segments():
    table = read_waveforms("ark:wav.ark", segments="segments")
    assert all(np.isfinite(audio.samples).all() for _, audio in table)


def audio_samples(files, check=check_audio):
    for name, data in files.items():
        Path(name).write_bytes(data)
        yield Sample(name, partial(check, name))


def wav_files():
    short = STEREO.astype("<i2").tobytes()
    plain = {
        "chunks.wav": wav(data=short, before=chunk(b"JUNK", b"odd"), after=chunk(b"LIST", b"INFO")),
        "streamed.wav": wav(0xFFFFFFFF, 0xFFFFFFFF, data=short),
        "float.wav": encoded("WAV", "FLOAT", STEREO),
        "ulaw.wav": encoded("WAV", "ULAW", STEREO),
        "extensible.wav": encoded("WAVEX", "PCM_24", STEREO),
        "rifx.wav": encoded("WAV", "PCM_24", STEREO, endian="BIG"),
        "rf64.wav": encoded("RF64", "PCM_16", STEREO),
    }
    yield from audio_samples(plain)
    yield from audio_samples({f"live-{name}": plain[name] for name in list(plain)[:3]}, check_live_audio)
    yield from audio_samples(
        {f"{kind}.wav": encoded("WAV", kind, STEREO[:, 0]) for kind in ("IMA_ADPCM", "GSM610")}
    )
    write_table("ark:wav.ark", dict.fromkeys("rs", Waveform(np.arange(20.0), 10)))
    Path("segments").write_text("a r 0.5 1.5\nb s 0 -1 0\n")
    yield from (Sample(name, check_segments) for name in ("wav.ark", "segments"))


def sphere_files():
    def damage_header(data, generator):
        """The fields fill only the start of its 1024 bytes."""
        if generator.random() < 0.3:
            return mutate_often(data, generator)
        return mutate_often(data[:1024].rstrip(b"\0 "), generator).ljust(1024) + data[1024:]

    files = {f"{kind}.sph": encoded("NIST", kind, STEREO) for kind in ("PCM_16", "PCM_24", "ULAW")}
    files["big.sph"] = encoded("NIST", "PCM_16", STEREO[:, 0], endian="BIG")
    return (sample._replace(damage=damage_header) for sample in audio_samples(files))


def compressed_audio():
    """For our walk over frames and pages, and our use of libsndfile. ffmpeg is not ours to test."""
    mp3, vorbis = encoded("MP3", "MPEG_LAYER_III"), encoded("OGG", "VORBIS", STEREO)
    files = {
        "tagged.mp3": b"ID3\3\0\0\0\0\0\4junk" + mp3 + b"TAG" + bytes(125),
        "joined.mp3": mp3 * 2,
        "joined.ogg": vorbis * 2,
        "opus.ogg": encoded("OGG", "OPUS"),
        "a.flac": encoded("FLAC", "PCM_16", STEREO),
        "joined.flac": encoded("FLAC", "PCM_16", STEREO) * 2,
        "a.aiff": encoded("AIFF", "PCM_16", STEREO),
    }
    return audio_samples(files)


def htk_files():
    for form in "USER", "MFCC_0_C", "MFCC_E_K", "FBANK,little":
        key = form.replace(",", "-")
        write_table(f"htk,{form}:*.htk", {key: MATRIX})
        Path(f"{key}.list").write_text(f"{key}.htk\npart={key}.htk[1,3]\n")
        yield Sample(f"{key}.htk", partial(check_table, read_features, f"htk:{key}.list"))
    yield Sample("USER.list", partial(check_table, read_features, "htk:USER.list"))


def check_rttm():
    """Through the scorer, so that no times that the reader lets pass can upset it."""
    assert all(0 <= turn.start < turn.end < np.inf for turn in read_rttm("ref.rttm"))
    for errors in score_rttm("ref.rttm", "hyp.rttm", uem="uem", collar=0.25, skip_overlap=False).values():
        assert np.isfinite(astuple(errors)).all()
        assert min(astuple(errors)) > -1e-6


def rttm_files():
    turns = "SPEAKER a 1 0.50 2.25 <NA> <NA> ann <NA> <NA>\nSPEAKER a 1 2 3* <NA> <NA> bob <NA>\n"
    others = (
        ";; a comment\nSPKR-INFO a 1 <NA> <NA> <NA> unknown ann <NA> <NA>\n"
        "NOSCORE a 1 4 0.5 <NA> <NA> <NA> <NA>\nNON-LEX a 1 1 0.2 <NA> laugh ann <NA>\n"
        "NON-SPEECH a 1 6 2 <NA> music <NA> <NA>\nIP a 1 3 <NA> <NA> edit ann <NA>\n"
    )
    files = {
        "ref.rttm": (others + turns).encode(),
        "hyp.rttm": turns.replace("ann", "s\xe9").replace("\n", "\r\n").encode("utf-16"),
        "uem": b"a 1 0 9.5\n",
    }
    for name, data in files.items():
        Path(name).write_bytes(data)
    return (Sample(name, check_rttm) for name in files)


def check_lattices(name):
    for _, arcs in read_lattices(f"ark:{name}"):
        lattice = Lattice(arcs)
        costs = lattice.costs(0.1, 0)
        words = [word for word in lattice.word[lattice.best_arcs(costs)].tolist() if word]
        assert np.isfinite(lattice.word_posteriors(costs, words)).all()


def lattices():
    header = b"\xd6\xfd\xb2\x7e\6\0\0\0vector\x10\0\0\0compactlattice44" + struct.pack(
        "<iiQqqq", 2, 0, 3, 0, 2, 0
    )
    arcs = b"".join(struct.pack("<iiffiiii", word, word, 1, 9, 2, 7, 8, 1) for word in (1, 2))
    states = struct.pack("<ffiq", np.inf, np.inf, 0, 2) + arcs + struct.pack("<ffiq", 0, 0, 0, 0)
    files = {
        "binary.lat": header + states,
        "compact.lat": b"\n0 1 1 1,10,7\n1 2 2 0,0,8\n0 2 4 0.5,30,7_6\n2 0,0,5\n\n",
        "plain.lat": b"\n0 1 7 1 1,10\n1 2 8 2\n1 2 9 3 1,0\n2\n\n",
    }
    for name, lattice in files.items():
        Path(name).write_bytes(b"a " + lattice + b"b " + lattice)
        yield Sample(name, partial(check_lattices, name))
