"""The readers, on small files in HUB-4's formats; and the design of the assembled shows."""

from itertools import pairwise

import numpy as np
import pytest
import soundfile

from kaldi_plugins.corpora.hub4_data import OPEN_MUSIC, OPEN_NOISES, open_speech
from kaldi_plugins.corpora.hub4_text import spoken_words
from kaldi_plugins.corpora.show_builder import MARKETPLACE_SECONDS, RATE, Material, _running_order, build_show
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.kaldi.data_dir import Utterance

from support import voiced_sound

TRAINING_1995 = """<broadcast id="mp1">
ANNOUNCER: From Los Angeles.

<story id=1 bt=4.0 et='9.5'>
HOST: Stocks [music/] fell
today. [/music]

[music]

GUEST: <language id=french>Oui</language>, ((sharply)).
</story>
</broadcast>
"""
TEST_1995 = """<broadcast>
<story bt="1" et="9">
A(bt=1.2 et=3.4): Up {5/five} points {{a comment}}

B(bt=3.5 et=8): # **Dowish** # [inhaling] U. S. bonds
</story>
</broadcast>
"""
THESIS = """0.5 3.0 A F - M FROM LOS ANGELES
3.0 5 - - - M
5 7 B M T SO AS EXPECTED THE
MARKET FELL
7 8 C G O - WHO
8 9 A F - - THANKS
"""
EPISODE = """<Episode Filename=a96.sph Program="Caf\xe9 News">
<Section S_time=0 E_time=2 Type=Commercial>
</Section>
<Section S_time=2 E_time=10 Type=Story>
<Background Time=2 Type=Music Level=High>
<Segment S_time=3 E_time=7 Speaker=Ann_Lee Mode=Planned Fidelity=High>
Good {breath} evening
<Sync Time=4.5>
from the
<Background Time=5 Type=Music Level=Off>
caf\xe9.
</Segment>
<Segment S_time=7 E_time=9 Speaker=Bob Mode=Spontaneous Fidelity=Low>
@Hello [door]
</Segment>
<Segment S_time=9 E_time=10 Speaker=Unlisted Mode=Planned Fidelity=Medium>
bye
</Segment>
</Section>
</Episode>
"""


def put(root, name, text=None):
    path = root / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if text is None:
        soundfile.write(path, np.zeros(10 * RATE, np.int16), RATE, format="NIST")
    else:
        path.write_text(text, encoding="latin-1")


def lines(path):
    return path.read_text().splitlines()


@pytest.fixture
def corpus_1995(workdir):
    root = workdir / "LDC96S31/csr95/h4"
    for name, text in (
        ("train/mp1.txt", TRAINING_1995),
        ("train/mp2.lab", THESIS),
        ("devtst/mp3.txt", TEST_1995),
    ):
        put(root, name, text)
        put(root, name[:-3] + "wav")
    put(root, "EVLTST/MP4.TXT", TEST_1995)
    put(root, "EVLTST/MP4.WAV")
    return root


def test_1995_with_the_labels_of_the_thesis(cli, corpus_1995, workdir):
    cli("prepare-hub4", "--corpus=LDC96S31", "data")
    assert lines(workdir / "data/train/stm") == [
        "mp1 1 unknown 0.000 4.000 <unlabelled> FROM LOS ANGELES",
        "mp1 1 unknown 4.000 9.500 <unlabelled> STOCKS FELL TODAY OUI SHARPLY",
        "mp2 1 A 0.500 3.000 <music,wideband> FROM LOS ANGELES",
        "mp2 1 nobody 3.000 5.000 <nobody>",
        "mp2 1 B 5.000 7.000 <no-music,narrowband> AS EXPECTED THE MARKET FELL",
        "mp2 1 C 7.000 8.000 <unlabelled> WHO",
        "mp2 1 A 8.000 9.000 <no-music,wideband> THANKS",
    ]
    assert lines(workdir / "data/train/labels")[1:3] == [
        "mp2 3.000 5.000 - clear music",
        "mp2 5.000 7.000 M telephone noise,speech",
    ]
    assert lines(workdir / "data/test/text") == [
        "mp4-00000120-00000340 UP FIVE POINTS",
        "mp4-00000350-00000800 DOWISH U S BONDS",
    ]
    assert lines(workdir / "data/test/uem") == ["mp4 1 1.000 9.000"]
    assert "LOS ANGELES" not in "".join(line for line in lines(workdir / "data/clean/text") if "mp2" in line)
    assert "name HUB-4 1995" in lines(workdir / "data/corpus")
    cli("compute-mfcc-feats", "--segments=data/test/segments", "scp:data/test/wav.scp", "ark:feats")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("train/mp2.lab", THESIS.replace(" T ", " X "), "mp2.lab:3: 'X' is not a known channel"),
        ("train/mp2.lab", THESIS.replace("5 7", "4 7"), "mp2.lab:3: it starts at 4 s, and so overlaps"),
        ("devtst/mp3.txt", TEST_1995.replace("et=8", "et=2"), "mp3.txt:5: 3.5 to 2 s is no stretch"),
        ("devtst/mp3.txt", TEST_1995.replace(' et="9"', ""), "mp3.txt:2: <story> lacks its et"),
    ],
)
def test_a_bad_transcript_is_named_by_its_line(cli, corpus_1995, workdir, name, text, message):
    put(corpus_1995, name, text)
    assert message in cli.fails("prepare-hub4", "--corpus=LDC96S31", "data")


@pytest.mark.parametrize(
    "speakers",
    ["Ann_Lee female\nBob M\n", '<Speaker Name=Ann_Lee Sex=Female>\n<Speaker Name="Bob" Sex=Male>'],
)
def test_1996(cli, workdir, speakers):
    for show in "abc":
        put(workdir, f"ldc/LDC97S44/data/{show}96.sph")
        put(workdir, f"ldc/LDC97T22/hub4_eng_train_trans/cnn/{show}96_.txt", EPISODE)
    put(workdir, "ldc/LDC97T22/speakers.txt", speakers)
    cli("prepare-hub4", "--corpus=ldc", "data")
    assert lines(workdir / "data/train/stm") == [
        "a96 1 Ann_Lee 3.000 4.500 <music,wideband> GOOD EVENING",
        "a96 1 Ann_Lee 4.500 7.000 <no-music,wideband> FROM THE CAF\xc9",
        "a96 1 Bob 7.000 9.000 <no-music,narrowband> HELLO",
        "a96 1 Unlisted 9.000 10.000 <unlabelled> BYE",
    ]
    assert lines(workdir / "data/test/labels") == [
        "c96 2.000 3.000 - clear music",
        "c96 3.000 5.000 F clear music",
        "c96 5.000 7.000 F clear -",
        "c96 7.000 9.000 M telephone -",
    ]
    assert lines(workdir / "data/dev/uem") == ["b96 1 2.000 10.000"]


def test_another_folder_is_refused(cli, workdir):
    assert "neither HUB-4 1995" in cli.fails("prepare-hub4", "--corpus=.", "data")


def test_words_keep_their_apostrophes_and_broken_ends():
    assert spoken_words("It's -- a well-known mar(ket)- price.") == [
        "IT'S",
        "A",
        "WELL-KNOWN",
        "MAR-",
        "PRICE",
    ]


def test_a_show_has_the_shares_of_marketplace():
    conditions, ends = zip(*_running_order(3600, 1, np.random.default_rng(0)), strict=True)
    lengths = np.diff(ends, prepend=0)
    for condition, seconds in MARKETPLACE_SECONDS.items():
        share = sum(length for c, length in zip(conditions, lengths, strict=True) if c == condition) / 3600
        assert share == pytest.approx(seconds / sum(MARKETPLACE_SECONDS.values()), abs=0.02)


def test_the_audio_of_a_show_is_what_its_labels_say():
    hiss = np.random.default_rng(0).normal(0, 300, RATE // 2)
    takes = [Utterance(sex, sex, [sex], Waveform(voiced_sound() + hiss, RATE), sex) for sex in "fm"]
    whistle = 1000 * np.sin(2 * np.pi * 7000 * np.arange(RATE) / RATE)
    show = build_show("show", Material(takes, [whistle], [hiss]), 100, pace=4)
    assert show.labels[-1].end == show.audio.duration >= 100
    for label, turn in zip(show.labels, show.turns, strict=True):
        assert set(turn.words) == {label.sex.lower()} - {"-"}
        middle = round((label.start + label.end) / 2 * RATE)
        power = np.abs(np.fft.rfft(show.audio.samples[middle - 4000 : middle + 4000])) ** 2  # bins of 2 Hz
        assert (power[3500] > 100 * power[3400:3490].mean()) == ("music" in label.background)
        if label.sex != "-":
            assert (power[2600:3400].mean() < 0.01 * power[1200:1600].mean()) == (
                label.channel == "telephone"
            )


def test_hard_joins_have_no_pause_some_overlap_and_music_that_fades_under_speech():
    def tone(hertz, seconds):
        return 1000 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * RATE)) / RATE)

    def power_at(show, hertz, time):
        window = show.audio.samples[round(time * RATE) - 800 :][:1600]
        return np.abs(np.fft.rfft(window * np.hanning(1600))[hertz // 10]) ** 2

    voices = {"f": 1000, "m": 1700}
    takes = [Utterance(s, s, [s], Waveform(np.pad(tone(hz, 3), 4000), RATE), s) for s, hz in voices.items()]
    material = Material(takes, [tone(7000, 1)], [np.random.default_rng(0).normal(0, 300, RATE)])
    show = build_show("show", material, 400, pace=2, hard=True)
    changes = [(a, b) for a, b in pairwise(show.turns) if {a.speaker, b.speaker} == {"f", "m"}]
    overlapped = []
    for before, after in changes:
        old, new = (power_at(show, voices[turn.speaker], after.start + 0.1) for turn in (before, after))
        assert new > 0.05 * power_at(show, voices[after.speaker], after.start + 1.5)
        overlapped.append(old > 0.03 * new)
    assert 0.1 < np.mean(overlapped) < 0.6

    starts = {turn.start for turn in show.turns}
    fades = [(a, b) for a, b in pairwise(show.labels) if b.start not in starts]
    assert fades
    for pair in fades:
        (with_music,) = [label for label in pair if "music" in label.background]
        (without,) = set(pair) - {with_music}
        assert with_music.sex == without.sex
        levels = [power_at(show, 7000, (label.start + label.end) / 2) for label in (with_music, without)]
        assert levels[0] > levels[1]


def test_the_open_sets_share_no_speaker_music_or_noise(corpora):
    speakers = {part: {each.speaker for each in speech} for part, speech in open_speech(corpora).items()}
    for sets in speakers, OPEN_MUSIC, OPEN_NOISES:
        assert all(sets.values())
        assert sum(map(len, sets.values())) == len(set().union(*sets.values()))
