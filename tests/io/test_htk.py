"""HTK's feature files, against bytes laid out by hand and against Kaldi's programs."""

import struct
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.errors import InputError
from kaldi_plugins.features.etsi import EtsiOptions, compute_etsi
from kaldi_plugins.io import Waveform

from audio_files import SAMPLES
from support import assert_tables_close, read_table, shell, voiced_sound, write_table

MATRIX = np.array([[1, 2, 3, 4], [5, -6, 7, 4], [9, 10, -11, 4]], np.float32)
MFCC, USER, E, D, C, K, ZERO = 6, 9, 0o100, 0o400, 0o2000, 0o10000, 0o20000
SPEECH = voiced_sound(0.6)
ROOT_2 = np.sqrt(2)
pytestmark = pytest.mark.usefixtures("workdir")


def htk_file(matrix=MATRIX, kind=USER, order=">", period=100000):
    rows, size, body = len(matrix), 4 * matrix.shape[1], matrix.astype(order + "f4").tobytes()
    if kind & C:
        scales = np.array([[100] * matrix.shape[1], [7] * matrix.shape[1]], order + "f4")
        rows, size, body = (
            rows + 4,
            size // 2,
            scales.tobytes() + (100 * matrix - 7).astype(order + "i2").tobytes(),
        )
    if kind & K:
        checksum = 0
        for (word,) in struct.iter_unpack(order + "H", body):
            checksum = (checksum * 65536 + word) % 36897
        body += struct.pack(order + "H", checksum)
    return struct.pack(order + "iiHH", rows, period, size, kind) + body


def read(data, options=""):
    Path("a.mfc").write_bytes(data)
    Path("list").write_text("a.mfc\n")
    return read_table(f"htk{options}:list")["a"]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("storage", [0, C, K, C | K])
def test_every_storage_and_byte_order_is_read(storage, order):
    np.testing.assert_array_equal(read(htk_file(kind=USER | storage, order=order)), MATRIX)


@pytest.mark.parametrize(
    ("kind", "options", "first_row"),
    [
        (MFCC | E, "", [4, 1, 2, 3]),
        (MFCC | ZERO, "", [4 / ROOT_2, 1, 2, 3]),
        (MFCC | ZERO | D, "", [2 / ROOT_2, 1, 4 / ROOT_2, 3]),
        (MFCC | ZERO | D, ",MFCC_0", [2 / ROOT_2, 1]),
        (MFCC | ZERO | E, "", [3 / ROOT_2, 1, 2, 4]),
        (MFCC | ZERO | E, ",MFCC_0", [3 / ROOT_2, 1, 2]),
        (MFCC | ZERO | E, ",mfcc_e", [4, 1, 2]),
    ],
)
def test_columns_come_in_kaldis_order(kind, options, first_row):
    np.testing.assert_allclose(read(htk_file(kind=kind), options)[0], first_row, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", htk_file()),
        (",USER_K,little,period=125000", htk_file(kind=USER | K, order="<", period=125000)),
        (",MFCC_E_D_K", htk_file(MATRIX[:, [1, 0, 3, 2]], MFCC | E | D | K)),
    ],
    ids=["plain", "little", "deltas"],
)
def test_written_bytes(options, expected):
    write_table(f"htk{options}:out/*.mfc", {"n1/a": MATRIX})
    assert Path("out/n1/a.mfc").read_bytes() == expected


def test_compression_keeps_sixteen_bits_of_each_column():
    write_table("htk,MFCC_0_C_K:*.htk", {"a": MATRIX})
    data = Path("a.htk").read_bytes()
    assert struct.unpack(">iiHH", data[:12]) == (7, 100000, 8, MFCC | ZERO | C | K)
    np.testing.assert_allclose(read(data), MATRIX, atol=18 / 65534)


def test_a_stage_takes_the_place_of_hcopy(cli):
    for noise, offset in ("N1 a", 0), ("N2", 8):
        Path(noise).mkdir()
        Path(noise, "FAK_1A.cep").write_bytes(htk_file(MATRIX + offset, MFCC | ZERO | E))
    Path("pairs").write_text('"N1 a/FAK_1A.cep" out/1.mfc\r\nN2/FAK_1A.cep\tout/2.mfc\r\n')
    cli("apply-cepstral-norm", "--method=cms", "htk,MFCC_0:pairs", "htk,MFCC_0:pairs")
    for name in "out/1.mfc", "out/2.mfc":
        data = Path(name).read_bytes()
        assert data[:12] == htk_file(MATRIX[:, :3], MFCC | ZERO)[:12]
        expected = (MATRIX - MATRIX.mean(axis=0))[:, :3]
        np.testing.assert_allclose(np.frombuffer(data[12:], ">f4"), expected.ravel(), atol=1e-5)


def test_a_script_may_name_frames_of_a_file():
    Path("a.mfc").write_bytes(htk_file())
    Path("list").write_text("x.mfc=a.mfc[1,2]\nabsent.mfc\ny=a.mfc\n")
    assert_tables_close(read_table("htk,p:list"), {"x": MATRIX[1:], "y": MATRIX})


def test_both_ways_to_htk_agree(cli):
    wav = write_table("ark:wav.ark", {"a": Waveform(SAMPLES, 16000)})
    Path("out.scp").write_text("a kaldi.mfc\n")
    cli("compute-mfcc-feats", "--use-energy=false", "--htk-compat", "--output-format=htk", wav, "scp:out.scp")
    cli("compute-mfcc-feats", "--use-energy=false", wav, "htk,MFCC_0:*.ours")
    kaldi, ours = Path("kaldi.mfc").read_bytes(), Path("a.ours").read_bytes()
    assert kaldi[:12] == ours[:12] == struct.pack(">iiHH", 23, 100000, 52, MFCC | ZERO)
    np.testing.assert_allclose(read(kaldi), read(ours), atol=1e-3)
    assert "drop --htk-compat" in cli.fails("compute-mfcc-feats", "--htk-compat", wav, "htk,MFCC_0:*.ours")


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (htk_file()[:-1], "", "truncated"),
        (htk_file() + bytes(16), "", "goes on after"),
        (htk_file(kind=USER | K)[:-3] + b"xyz", "", "checksum"),
        (htk_file(kind=MFCC | E), ",MFCC_0", "it holds MFCC_E, from which MFCC_0 cannot"),
        (struct.pack(">iiHH", 1, 625, 2, 0) + bytes(2), "", "it is audio"),
        (htk_file(), ",MFC", "'MFC' is not a kind"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_named(data, options, cause):
    with pytest.raises(InputError, match=cause):
        read(data, options)


def test_a_failure_leaves_no_target_and_a_key_cannot_leave_the_folder():
    with pytest.raises(InputError, match="would lead out"):
        write_table("htk:out/*.mfc", {"a": MATRIX, "../b": MATRIX})
    assert not list(Path("out").iterdir())


@pytest.mark.parametrize("order", "<>")
def test_sphinx_files(order, cli):
    cepstra = np.arange(26, dtype=order + "f4")
    Path("a.mfc").write_bytes(struct.pack(order + "i", 26) + cepstra.tobytes())
    cli("copy-feats", "--sphinx-in", "scp:echo a a.mfc |", "ark:a.ark")
    assert_tables_close(read_table("ark:a.ark"), {"a": cepstra.reshape(2, 13)})


def test_htk_in_keeps_the_columns_of_an_archive_or_a_file(cli):
    Path("htk.ark").write_bytes(b"a " + htk_file(kind=MFCC | E | K) + b"b " + htk_file(kind=MFCC | E | C))
    cli("copy-feats", "--htk-in=true", "ark:htk.ark", "ark:a.ark")
    assert_tables_close(read_table("ark:a.ark"), {"a": MATRIX, "b": MATRIX})
    assert cli("copy-feats", "--htk-in", "--binary=false", "htk.ark:2", "-").stdout.startswith(
        " [\n  1 2 3 4"
    )


def stored(name="a.mfc"):
    """A file's period, kind and columns as they lie in it."""
    rows, period, _, kind = struct.unpack(">iiHH", Path(name).read_bytes()[:12])
    return period, kind, np.fromfile(name, ">f4", offset=12).reshape(rows, -1)


@pytest.fixture
def wav():
    write_table("ark,scp:wav.ark,wav.scp", {"a": Waveform(SPEECH, 16000)})
    return "scp:wav.scp"


CEPSTRA = list(range(12))


@pytest.mark.parametrize(
    ("level", "kind", "columns"),
    [
        ("energy", "MFCC_E", [*CEPSTRA, 13]),
        ("c0", "MFCC_0", [*CEPSTRA, 12]),
        ("c0", "MFCC_E", [*CEPSTRA, 12]),
        ("both", "MFCC_E_0", [*CEPSTRA, 12, 13]),
        ("both", "MFCC_0", [*CEPSTRA, 12]),
        ("both", "MFCC_E", [*CEPSTRA, 13]),
        ("both", "MFCC", CEPSTRA),
        ("energy", "USER", [*CEPSTRA, 13]),
    ],
)
def test_etsi_features_keep_the_standards_order_and_period(level, kind, columns, wav, cli):
    cli("compute-etsi-feats", f"--level={level}", "--frame-shift=20", wav, f"htk,{kind}:*.mfc")
    period, _, matrix = stored()
    assert period == 100000
    np.testing.assert_allclose(
        matrix, compute_etsi(SPEECH, 16000, EtsiOptions(level="both"))[:, columns], 1e-6
    )


@pytest.mark.parametrize(
    ("command", "kinds"),
    [
        ("compute-mfcc-feats", "MFCC_E MFCC"),
        ("compute-mfcc-feats --use-energy=false", "MFCC_0 MFCC_E MFCC"),
        ("compute-mvdr-feats --use-energy=false", "MFCC_0 MFCC_E MFCC"),
        ("compute-fbank-feats", "FBANK"),
        ("compute-fbank-feats --use-energy", "FBANK FBANK_E"),
        ("compute-fbank-feats --use-log-fbank=false", "MELSPEC"),
        ("compute-etsi-feats", "MFCC_E MFCC"),
    ],
)
def test_each_source_gives_only_the_kinds_that_it_holds(command, kinds, wav, cli):
    for kind in (
        "MFCC",
        "MFCC_0",
        "MFCC_E",
        "MFCC_E_0",
        "MFCC_E_D",
        "FBANK",
        "FBANK_E",
        "FBANK_D",
        "MELSPEC",
        "PLP",
    ):
        arguments = *command.split(), wav, f"htk,{kind}:*.mfc"
        if kind not in kinds.split():
            assert f"{kind} cannot be taken" in cli.fails(*arguments)
            continue
        cli(*arguments)
        if command.startswith("compute-etsi"):
            continue
        cli(*command.split(), "--htk-compat", wav, "ark:compat.ark")
        matrix, expected = stored()[2], read_table("ark:compat.ark")["a"]
        if kind == "MFCC_E" and "false" in command:
            expected[:, -1] /= ROOT_2
        has_level = "fbank" not in command or "--use-energy" in command
        np.testing.assert_allclose(
            matrix, expected[:, :-1] if has_level and "_" not in kind else expected, 1e-4, 1e-3
        )


@pytest.mark.parametrize(
    "command",
    ["copy-feats htk:list", "copy-feats --htk-in scp:scp", "apply-cepstral-norm --method=cms htk:list"],
)
def test_order_and_period_survive_from_htk_to_htk(command, cli):
    centred = MATRIX - MATRIX.mean(axis=0)
    Path("a.htk").write_bytes(htk_file(centred, MFCC | ZERO, period=125000))
    Path("list").write_text("a.htk\n")
    Path("scp").write_text("a a.htk\n")
    cli(*command.split(), "htk,MFCC_0:*.mfc")
    assert stored()[:2] == (125000, MFCC | ZERO)
    np.testing.assert_allclose(stored()[2], centred, atol=1e-5)


def test_the_period_is_the_frame_shift_unless_it_is_given(wav, cli):
    cli("compute-mfcc-feats", "--frame-shift=20", wav, "htk,MFCC_E:*.mfc")
    Path("list").write_text("a.mfc\n")
    cli("add-deltas", "htk:list", "htk,MFCC_E_D:*.deltas")
    assert stored()[0] == stored("a.deltas")[0] == 200000
    assert stored("a.deltas")[2].shape[1] == 26
    np.testing.assert_array_equal(stored("a.deltas")[2][:, :13], stored()[2])
    cli("compute-mfcc-feats", "--frame-shift=20", wav, "htk,period=7:*.mfc")
    assert stored()[0] == 7


def test_stored_etsi_features_are_known_by_their_record_or_their_look(wav, cli):
    expected = compute_etsi(SPEECH, 16000)
    Path("utt2spk").write_text("a a\n")
    Path("empty.conf").touch()
    shell(
        Path(__file__).parents[2] / "local/apply_stage.sh",
        "--nj=1",
        "--compress=false",
        "--mfcc-config=empty.conf",
        "etsi",
        ".",
        "data",
    )
    cli("copy-feats", "scp:data/feats.scp", "htk,MFCC_E:*.mfc")
    np.testing.assert_array_equal(stored()[2], expected)
    bare = write_table("ark:bare.ark", {"a": expected - np.r_[expected.mean(axis=0)[:12], 0]})
    assert "write htk,ordered,MFCC_E:" in cli("copy-feats", bare, "htk,MFCC_E:*.mfc").stderr
    cli("copy-feats", bare, "htk,ordered,MFCC_E:*.mfc")
    np.testing.assert_array_equal(stored()[2][:, -1], expected[:, -1])


def test_a_logical_name_may_have_a_folder_and_a_folder_an_equals_sign():
    Path("snr=5").mkdir()
    Path("snr=5/a.mfc").write_bytes(htk_file())
    Path("list").write_text("spk1/u1.mfc=snr=5/a.mfc[1,2]\nsnr=5/a.mfc\n")
    assert_tables_close(read_table("htk:list"), {"spk1/u1": MATRIX[1:], "snr=5/a": MATRIX})


def test_against_kaldi(kaldi_root, cli):
    programs = kaldi_root / "src" / "featbin"
    table = write_table("ark:a.ark", {"a": MATRIX})
    shell(programs / "copy-feats-to-htk", "--output-dir=theirs", table)
    cli("copy-feats", table, "htk:ours/*.fea")
    assert Path("ours/a.fea").read_bytes() == Path("theirs/a.fea").read_bytes()
    cli("copy-feats", table, "htk,MFCC_E_K:ours/*.fea")
    shell(programs / "copy-feats", "--htk-in=true", "scp:echo a ours/a.fea |", "ark:b.ark")
    assert_tables_close(read_table("ark:b.ark"), {"a": np.roll(MATRIX, -1, axis=1)})
