"""Tables against real Kaldi's files and kaldi-native-io."""

import kaldi_native_io as kio
import numpy as np
import pytest

from kaldi_plugins.io import TableWriter, Waveform, read_features, read_vectors
from kaldi_plugins.io.kaldi.table_reader import read_float_map, read_int_vectors

from support import assert_tables_close, read_table, voiced_sound, write_table

RANDOM = np.random.default_rng(0)
MATRICES = {f"u{rows:02}": RANDOM.normal(0, 20, (rows, 5)).astype(np.float32) for rows in (1, 2, 4, 8, 9, 60)}


def peer_table(reader, rspecifier):
    with reader(rspecifier) as table:
        return {key: np.array(value) for key, value in table}


@pytest.mark.parametrize("form", ["ark,scp", "ark,t,scp"])
def test_peer_reads_our_matrices(form, workdir):
    write_table(f"{form}:a.ark,a.scp", MATRICES)
    for rspecifier in "ark:a.ark", "scp:a.scp":
        assert_tables_close(peer_table(kio.SequentialFloatMatrixReader, rspecifier), MATRICES)
        assert_tables_close(dict(read_features(rspecifier)), MATRICES)


@pytest.mark.parametrize("form", ["ark", "ark,t"])
@pytest.mark.parametrize(
    ("value", "peer", "ours"),
    [
        (np.array([0, 1.5, -2], np.float32), kio.SequentialFloatVectorReader, read_vectors),
        (np.array([3, -1, 70000]), kio.SequentialInt32VectorReader, read_int_vectors),
        (0.875, kio.SequentialFloatReader, lambda name: read_float_map(name).items()),
    ],
)
def test_peer_reads_our_other_values(form, value, peer, ours, workdir):
    table = {"a": value, "b": value}
    write_table(f"{form}:a.ark", table)
    assert_tables_close(peer_table(peer, "ark:a.ark"), table)
    assert_tables_close(dict(ours("ark:a.ark")), table)


def test_peer_reads_our_audio(workdir):
    write_table("ark,scp:a.ark,a.scp", {"a": Waveform(voiced_sound(), 16000)})
    with kio.SequentialWaveReader("scp:a.scp") as table:
        ((rate, samples),) = [(wave.sample_freq, wave.data.numpy().copy()) for _, wave in table]
    assert rate == 16000
    assert np.array_equal(samples[0], voiced_sound())


@pytest.mark.parametrize("method", range(1, 8))
def test_compression_matches_peer(method, workdir):
    with (
        TableWriter("ark:ours.ark", compression=method) as ours,
        kio.CompressedMatrixWriter("ark:peer.ark") as peer,
    ):
        for key, matrix in MATRICES.items():
            ours.write(key, matrix)
            peer.write(key, matrix, kio.CompressionMethod(method))
    expected = peer_table(kio.SequentialFloatMatrixReader, "ark:peer.ark")
    assert_tables_close(peer_table(kio.SequentialFloatMatrixReader, "ark:ours.ark"), expected, 1e-4)
    assert_tables_close(read_table("ark:peer.ark"), expected, 1e-4)


@pytest.mark.parametrize(
    ("rspecifier", "decoded"),
    [
        ("scp:feats/mfcc.scp", "feats/mfcc"),
        ("ark,s,cs:tables/text.ark", "feats/mfcc"),
        ("ark:cat tables/cm.ark |", "tables/cm-decoded"),
        ("ark:tables/cm2.ark", "tables/cm2-decoded"),
        ("ark:tables/cm3.ark", "tables/cm3-decoded"),
        ("scp:tables/ranges.scp", "tables/ranges-decoded"),
    ],
)
def test_we_read_kaldis_forms(rspecifier, decoded, kaldi_reference, monkeypatch):
    monkeypatch.chdir(kaldi_reference)
    expected = peer_table(kio.SequentialFloatMatrixReader, f"ark:{decoded}.ark")
    assert_tables_close(read_table(rspecifier), expected, 1e-4)


def test_a_script_alone_says_where_values_go(workdir):
    (workdir / "out.scp").write_text("a a.mat\n")
    write_table("scp:out.scp", {"a": MATRICES["u04"]})
    assert np.array_equal(kio.FloatMatrix.read("a.mat").numpy(), MATRICES["u04"])
