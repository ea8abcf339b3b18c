import pytest
from hypothesis import given
from hypothesis import strategies as st

from kaldi_plugins.io.kaldi.data_lists import DataLists
from kaldi_plugins.io.text import read_map, write_map


@given(st.lists(st.integers(1, 9), min_size=1, max_size=8), st.integers(1, 10), st.booleans())
def test_a_split_shares_out_every_utterance_and_leaves_no_piece_empty(sizes, count, by_speaker):
    utt2spk = {f"s{speaker}-{n}": f"s{speaker}" for speaker, size in enumerate(sizes) for n in range(size)}
    pieces = [
        piece.utt2spk for piece in DataLists({"utt2spk": utt2spk}, {}).split(count, by_speaker=by_speaker)
    ]
    assert len(pieces) == min(count, len(sizes) if by_speaker else len(utt2spk))
    assert all(pieces)
    assert [key for piece in pieces for key in sorted(piece)] == sorted(utt2spk)
    if by_speaker:
        assert sum(len(set(piece.values())) for piece in pieces) == len(sizes)
    else:
        assert max(map(len, pieces)) - min(map(len, pieces)) <= 1


def test_a_copy_keeps_its_lists_in_step_and_drops_stale_ones(cli, workdir):
    for name in "old", "new":
        (workdir / name).mkdir()
    write_map("old/utt2spk", {"a-1": "a", "b-1": "b"})
    write_map("old/segments", {"a-1": "tape1 0 1", "b-1": "tape2 0 1"})
    write_map("old/wav.scp", {"tape1": "one.wav", "tape2": "sox two.flac -t wav - |"})
    write_map("old/spk2gender", {"a": "f", "b": "m"})
    write_map("new/spk2warp", {"c": 1})
    cli("copy-data-dir", "--num-folds=2", "--fold=2", "old", "new")
    assert {path.name: read_map(path) for path in (workdir / "new").iterdir()} == {
        "utt2spk": {"b-1": "b"},
        "spk2utt": {"b": "b-1"},
        "segments": {"b-1": "tape2 0 1"},
        "wav.scp": {"tape2": "sox two.flac -t wav - |"},
        "spk2gender": {"b": "m"},
    }


def test_copies_of_an_utterance_stay_in_one_fold(cli, workdir):
    (workdir / "all").mkdir()
    keys = {f"{copy}{speaker}-1": f"{speaker}-1" for copy in ("", "sp0.9-", "rev1-") for speaker in "abc"}
    write_map("all/utt2spk", {key: key[:-2] for key in keys} | {"d-1": "d", "d-2": "d"})
    write_map("all/utt2uniq", keys | {"d-1": "d-1", "d-2": "c-1"})
    cli("copy-data-dir", "--num-folds=2", "all", "test")
    cli("copy-data-dir", "--num-folds=2", "--exclude", "all", "train")
    assert set(read_map("test/utt2uniq").values()) == {"a-1", "c-1", "d-1"}
    assert set(read_map("train/utt2spk")) == {"b-1", "sp0.9-b-1", "rev1-b-1"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_fold_keeps_its_own_lines_of_the_stm(encoding, cli, workdir):
    (workdir / "all").mkdir()
    write_map("all/utt2spk", {"a-1": "a", "b-1": "b", "b-2": "b"})
    write_map("all/segments", {"a-1": "call-A 0 1", "b-1": "call-A 2 3", "b-2": "call-B 0 1"})
    write_map("all/reco2file_and_channel", {"call-A": "call A", "call-B": "call B"})
    kept = [";; a comment\n", "call A a 0 1 one\n", "call A gap 1.1 1.9 IGNORE_TIME_SEGMENT_IN_SCORING\n"]
    stm = "".join([*kept, "call A b 2 3 two\n", "call B b 0 1 three\n", "call B gap 1 2\n"])
    (workdir / "all/stm").write_text(stm, encoding)
    (workdir / "all/glm").write_text("rules")
    cli("copy-data-dir", "--num-folds=2", "all", "fold")
    cli("copy-data-dir", "all", "copy")
    assert (workdir / "fold/stm").read_text() == "".join(kept)
    assert (workdir / "fold/glm").read_text() == "rules"
    assert read_map("fold/reco2file_and_channel") == {"call-A": "call A"}
    assert (workdir / "copy/stm").read_text(encoding) == stm
