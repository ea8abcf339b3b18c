from hypothesis import given
from hypothesis import strategies as st

from kaldi_plugins.io.data_lists import DataLists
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
