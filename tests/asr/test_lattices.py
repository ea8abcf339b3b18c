import gzip
from io import BufferedReader, BytesIO
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.asr.lattice import Lattice
from kaldi_plugins.asr.word_alignment import mark_words
from kaldi_plugins.io.kaldi.lattices import read_lattice, read_lattices

from support import shell

# The words 1 2, 1 3 and 4, over three frames. States are out of order, and 9 leads nowhere.
COMPACT = "\n5 2 1 1,10,7\n2 0 2 0,0,8\n2 0 3 1,0,9\n5 0 4 0.5,30,7_6\n5 9 2 0,0,7\n0 0,0,5\n\n"
STATE_LEVEL = (
    "\n0 1 7 1 1,10\n1 2 8 2\n1 2 9 3 1,0\n0 3 0 4 0.5,30\n3 4 7 0\n4 2 6 0\n2 5 5 0\n"
    "5\n4 Infinity,Infinity\n\n"
)


def parse(text):
    return Lattice(read_lattice(BufferedReader(BytesIO(text.encode()))))


def summary(lattice):
    """The best path's words and transition-ids, and the words' posteriors."""
    costs = lattice.costs(0.1, 0)
    arcs = lattice.best_arcs(costs)
    words = [word for word in lattice.word[arcs].tolist() if word]
    return words, lattice.transition_ids(arcs).tolist(), lattice.word_posteriors(costs, words)


@pytest.mark.parametrize("text", [COMPACT, STATE_LEVEL], ids=["compact", "state-level"])
def test_three_paths_by_hand(text):
    chances = np.exp([-2, -3, -3.5]) / np.exp([-2, -3, -3.5]).sum()
    words, steps, posteriors = summary(lattice := parse(text))
    assert (words, steps) == ([1, 2], [7, 8, 5])
    np.testing.assert_allclose(posteriors, [chances[:2].sum(), chances[0]])
    arcs, frames, ids = lattice.steps
    shares = lattice.arc_posteriors(lattice.costs(0.1, 0))[arcs]
    np.testing.assert_allclose([shares[(frames == 1) & (ids == step)].sum() for step in (8, 9, 6)], chances)
    assert 4 in lattice.word[lattice.best_arcs(lattice.costs(0.1, 2))]
    assert 4 in lattice.word[lattice.best_arcs(lattice.costs(0.01, 0))]


@pytest.mark.parametrize("seed", range(20))
def test_posteriors_are_those_of_aligning_every_path(seed):
    """Each place has words of its own, or none, so that no alignment is in doubt."""
    random = np.random.default_rng(seed)
    places = [[(word, random.uniform(0, 2)) for word in (0, 2 * at + 1, 2 * at + 2)] for at in range(4)]
    lines = [f"{at} {at + 1} {word} {cost},0,1" for at, arcs in enumerate(places) for word, cost in arcs]
    words, _, posteriors = summary(parse("\n".join(["", *lines, "4", "", ""])))
    expected, total = np.zeros(len(words)), 0
    for path in product(*places):
        total += (chance := np.exp(-sum(cost for _, cost in path)))
        expected += chance * mark_words([str(word) for word, _ in path if word], map(str, words))
    np.testing.assert_allclose(posteriors, expected / total)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\n", "its lattice is empty"),
        ("\n0 1 1 0,0,1\n\n", "its lattice is empty"),
        ("\n0 1 1 0,0,1\n1 0 1 0,0,1\n1\n\n", "has a cycle"),
        ("\n0 1 1 0,0,1\n0 1 2 0,0,1_1\n1\n\n", "differ in their number of frames"),
        ("\n0 1 YES 0,0,1\n1\n\n", "whose words must be numbers"),
        ("\n0 1 1 nan,0,1\n1\n\n", "a cost that is no number"),
        (COMPACT[:-1], "truncated"),
        ("[ 1 2 ]\n", "a value of another kind"),
    ],
)
def test_bad_lattices(text, message):
    with pytest.raises(InputError, match=message):
        _ = parse(text).steps


def test_a_directory_has_as_many_files_as_num_jobs_says(workdir):
    for job in range(1, 12):
        Path(f"lat.{job}.gz").write_bytes(gzip.compress(f"u{min(job, 10)} {COMPACT}".encode()))
    with pytest.raises(InputError, match=r"'u10' is in both lat.10.gz and lat.11.gz"):
        list(read_lattices("."))
    Path("num_jobs").write_text("10\n")
    assert [key for key, _ in read_lattices(".")] == [f"u{job}" for job in range(1, 11)]


def test_damage_to_a_real_lattice_gives_a_result_or_an_input_error(kaldi_reference):
    data = gzip.decompress((kaldi_reference / "an4-sat/decode/lat.1.gz").read_bytes()).partition(b" ")[2]
    read_lattice(stream := BufferedReader(BytesIO(data)))
    data, random, refused = data[: stream.tell()], np.random.default_rng(0), 0
    for trial in range(300):
        damaged = bytearray(data if trial % 10 else data[: random.integers(1, len(data))])
        damaged[random.integers(len(damaged))] = random.choice([0, 1, 127, 255])
        try:
            lattice = Lattice(read_lattice(BufferedReader(BytesIO(damaged))))
            assert np.isfinite(summary(lattice)[2]).all()
        except InputError:
            refused += 1
    assert 30 <= refused < 300


def test_kaldi_finds_the_same_paths_and_posteriors_in_every_form(kaldi_reference, kaldi_root, workdir):
    source, tools = f"ark:gunzip -c {kaldi_reference}/an4-sat/decode/lat.1.gz |", kaldi_root / "src/latbin"
    ours = {key: summary(Lattice(arcs)) for key, arcs in read_lattices(source)}
    shell(tools / "lattice-best-path", "--acoustic-scale=0.1", source, "ark,t:words", "ark,t:steps")
    for column, name in enumerate(["words", "steps"]):
        rows = map(str.split, Path(name).read_text().splitlines())
        assert {key: list(map(int, row)) for key, *row in rows} == {k: v[column] for k, v in ours.items()}
    flags = "--acoustic-scale=0.1", "--decode-mbr=false", "--confidence-digits=4"
    shell(tools / "lattice-to-ctm-conf", *flags, source, "ctm")
    differences = abs(np.concatenate([each[2] for each in ours.values()]) - np.loadtxt("ctm", usecols=5))
    assert np.mean(differences < 0.01) > 0.98
    for compact, form in ("true", "ark,t"), ("false", "ark,t"), ("false", "ark"):
        shell(tools / "lattice-copy", f"--write-compact={compact}", source, f"{form},scp:ark,scp")
        Path("scp").write_text("".join(Path("scp").read_text().splitlines(True)[::-20]))
        for key, arcs in read_lattices("scp:scp"):
            words, steps, posteriors = summary(Lattice(arcs))
            assert (words, steps) == ours[key][:2]
            np.testing.assert_allclose(posteriors, ours[key][2], atol=0.01)
