import shutil
from pathlib import Path

import pytest

from kaldi_plugins import InputError
from kaldi_plugins.asr.ctm_times import Timeline, TimeOptions
from kaldi_plugins.asr.word_times import WordSpan
from kaldi_plugins.io.text import read_map, write_lines

from support import shell

LOCAL = Path(__file__).parents[2] / "local"


def line(key, subsampling=1, **options):
    return Timeline(TimeOptions(**options), subsampling).place(key, [WordSpan("a", 10, 30)])[0].line()


def test_the_list_of_channels_is_found_beside_the_segments(workdir):
    write_lines("segments", ["u call-B 2 3", "v other 0 1"])
    write_lines("reco2file_and_channel", ["call-B call B"])
    assert line("u", segments="segments") == "call B 2.100 0.200 a"
    assert line("u", 3, segments="segments", reco2file_and_channel="") == "call-B 1 2.300 0.600 a"
    assert line("call-B", reco2file_and_channel="reco2file_and_channel") == "call B 0.100 0.200 a"
    with pytest.raises(InputError, match="reco2file_and_channel has no recording 'other'"):
        line("v", segments="segments")


def test_a_directory_s_own_stm_scores_its_ctm(cli, toy, workdir):
    shutil.copytree(toy.root / "test", "data")
    texts = read_map("data/text")
    places = {key: ("AB"[number % 2], 20 * number) for number, key in enumerate(texts)}
    write_lines("data/segments", (f"{key} call-{side} {at} {at + 19}" for key, (side, at) in places.items()))
    write_lines("data/reco2file_and_channel", ["call-A call A", "call-B call B"])
    ordered = sorted(places.items(), key=lambda item: item[1])
    write_lines("data/stm", (f"call {side} s {at} {at + 19} {texts[key]}" for key, (side, at) in ordered))
    model = Path(toy.decoder[0]).parent
    shell(LOCAL / "decode_gmm.sh", "--nj", 2, "--ctm", "true", model, toy.decoder[2], "data", "out")
    result = cli("score-ctm", "data/stm", "out/ctm")
    assert (result.stdout[:15], result.stderr) == ("%WER 0.00 [ 0 /", "")
