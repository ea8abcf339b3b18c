"""Every form of audio gives the samples of the clean file, and damage is named."""

from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kaldi_plugins.errors import InputError
from kaldi_plugins.io import Waveform, read_audio, read_waveforms

from audio_files import PCM, SAMPLES, chunk, encoded, wav
from support import read_table, voiced_sound, write_table


def flac_from_a_pipe():
    data = bytearray(encoded("FLAC", "PCM_16"))
    data[22:26] = bytes(4)  # the number of samples
    return bytes(data)


@pytest.fixture(params=["a.audio", "cat a.audio |"])
def read(request, workdir):
    def read(data, **keywords):
        Path("a.audio").write_bytes(data)
        return read_audio(request.param, **keywords).samples

    return read


EXACT = {
    **{kind: encoded("WAV", kind) for kind in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")},
    **{f"extensible {kind}": encoded("WAVEX", kind) for kind in ("PCM_16", "PCM_24", "FLOAT")},
    "big-endian WAV": encoded("WAV", "PCM_16", endian="BIG"),
    "RF64": encoded("RF64", "PCM_16"),
    "FLAC": encoded("FLAC", "PCM_16"),
    "24-bit FLAC": encoded("FLAC", "PCM_24"),
    "FLAC of unknown length": flac_from_a_pipe(),
    "little-endian SPHERE": encoded("NIST", "PCM_16", endian="LITTLE"),
    "big-endian SPHERE": encoded("NIST", "PCM_16", endian="BIG"),
    "chunks": wav(before=chunk(b"JUNK", b"odd") + chunk(b"LIST", b"data" * 9), after=chunk(b"id3 ", b"x")),
    "ID3 tag": wav() + b"TAG" + b"x" * 125,
    "padding": wav() + bytes(100),
    "size zero": wav(0, 36),
    "sizes zero": wav(0, 0),
    "sizes all ones": wav(0xFFFFFFFF, 0xFFFFFFFF),
    "sizes of sox": wav(0x7FFFF000, 0x7FFFF024),
    "stream with a closing chunk": wav(0x7FFF0000, 0x7FFF0024, after=chunk(b"LIST", b"INFO")),
    "wrong RIFF size": wav(riff=7),
    "only the data size too large": wav(len(PCM) + 44),
    "only the data size too small": wav(1000),
}


@pytest.mark.parametrize("form", EXACT)
def test_forms_give_the_same_samples(form, read, caplog):
    np.testing.assert_array_equal(read(EXACT[form]), SAMPLES)
    assert not caplog.records


@pytest.mark.parametrize(
    ("container", "subtype"),
    [("WAV", "PCM_U8"), ("WAV", "ULAW"), ("WAV", "ALAW"), ("NIST", "ULAW"), ("NIST", "ALAW")],
)
def test_one_byte_samples_are_on_the_16_bit_scale(container, subtype, read):
    data = encoded(container, subtype)
    samples = read(data)
    np.testing.assert_allclose(samples, SAMPLES, atol=256)
    np.testing.assert_array_equal(samples, soundfile.read(BytesIO(data), dtype="int16")[0])
    if container == "WAV":
        size = data.index(b"data") + 4
        np.testing.assert_array_equal(read(data[:size] + bytes(4) + data[size + 4 :]), samples)


@pytest.mark.parametrize(("size", "claim"), [(1600, "0.05 s"), (16000, "0.5 s")])
def test_a_size_that_may_be_wrong_gives_all_samples_and_a_warning(size, claim, read, caplog):
    np.testing.assert_array_equal(read(wav(size, size + 36)), SAMPLES)
    assert f"claims {claim}, but it holds 0.25 s" in caplog.text


def test_an_empty_wav_has_no_samples(read):
    assert not len(read(wav(data=b"", after=chunk(b"LIST", b"INFO"))))


DAMAGED = {
    "middle of a sample": wav()[:-1001],
    "truncated: 16 bytes should follow": wav()[:30],
    "truncated or damaged|it is truncated": encoded("FLAC", "PCM_16", np.tile(SAMPLES, 3))[:-1000],
    "claims 4000 samples, but it has 3500": encoded("NIST", "PCM_16")[:-1000],
    "second WAV file": wav() + wav(),
    "0 channels": wav()[:22] + bytes(2) + wav()[24:],
    "NaN": encoded("WAV", "FLOAT", np.array([0, np.nan])),
    "it is empty": b"",
    "not audio": b"\xff\xfb\x90\x00" + b"not an MP3 " * 500,
    "needs an offset": b"key " + wav(),
}


@pytest.mark.parametrize("cause", DAMAGED)
def test_damage_is_named_and_libraries_keep_quiet(cause, read, capfd):
    with pytest.raises(InputError, match=rf"a\.audio.*({cause})"):
        read(DAMAGED[cause])
    assert not capfd.readouterr().err


@pytest.mark.parametrize(("container", "subtype"), [("OGG", "VORBIS"), ("MP3", "MPEG_LAYER_III")])
def test_a_lossy_file_that_is_cut_short_gets_one_warning(container, subtype, read, caplog):
    data = encoded(container, subtype, voiced_sound(4))
    assert len(read(data)) == 64000
    assert not caplog.records
    assert len(read(data[:-500])) < 64000
    assert len(caplog.records) == 1


def test_shortened_sphere_gets_a_line_that_is_safe_to_paste(workdir):
    data = encoded("NIST", "PCM_16").replace(b"-s3 pcm", b"-s26 pcm,embedded-shorten-v2.00")
    Path("$a b.sph").write_bytes(data)
    with pytest.raises(InputError, match=r"KEY sph2pipe -f wav -p '\$a b.sph' \|$"):
        read_audio("$a b.sph")


@pytest.mark.parametrize("container", ["WAV", "FLAC", "NIST"])
def test_stereo_follows_the_channel(container, read):
    data = encoded(container, "PCM_16", np.stack([SAMPLES, -SAMPLES], axis=1))
    np.testing.assert_array_equal(read(data, channel=1), -SAMPLES)
    with pytest.raises(InputError, match="channel 2 was asked for, but it has 2"):
        read(data, channel=2)


def test_an_archive_may_end_with_a_streamed_wav(workdir):
    Path("a.ark").write_bytes(b"a " + wav(data=b"") + b"b " + EXACT["chunks"] + b"c " + EXACT["sizes of sox"])
    table = {key: audio.samples.tolist() for key, audio in read_waveforms("ark:a.ark")}
    assert table == {"a": [], "b": SAMPLES.tolist(), "c": SAMPLES.tolist()}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"a " + wav()[:-2], "a: it is truncated"),
        (b"a " + EXACT["sizes of sox"] + b"b " + wav(), "must be the last"),
        (wav(), "one audio file"),
    ],
    ids=["truncated", "streamed", "bare"],
)
def test_a_bad_audio_archive_is_refused(data, cause, workdir):
    Path("a.ark").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        list(read_waveforms("ark:a.ark"))


def test_a_permissive_reader_skips_audio_that_breaks_half_way(workdir):
    Path("bad.flac").write_bytes(DAMAGED["truncated or damaged|it is truncated"])
    Path("good.wav").write_bytes(wav())
    Path("wav.scp").write_text("a bad.flac\nb good.wav\n")
    assert list(dict(read_waveforms("scp,p:wav.scp"))) == ["b"]


@pytest.mark.parametrize(("rate", "way"), [(8000, "upsample"), (44100, "downsample")])
def test_other_rates_need_their_flag(rate, way, cli, workdir):
    def tone(rate):
        return {"a": Waveform(8000 * np.sin(2 * np.pi * 1000 * np.arange(rate // 4) / rate), rate)}

    other = write_table("ark:other.ark", tone(rate))
    assert f"{rate} Hz, but --sample-frequency is 16000" in cli.fails("compute-fbank-feats", other, "ark:a")
    cli("compute-fbank-feats", f"--allow-{way}", other, "ark:a")
    cli("compute-fbank-feats", write_table("ark:wav.ark", tone(16000)), "ark:b")
    np.testing.assert_allclose(read_table("ark:a")["a"].max(1), read_table("ark:b")["a"].max(1), atol=0.02)
