from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.asr.kaldi_format import read_model
from kaldi_plugins.asr.mllr import Mllr, MllrOptions, regress, regression_tree
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.io import read_vectors
from kaldi_plugins.io.text import read_map, read_transcripts
from kaldi_plugins.stats.gmm import DiagGmm

from support import shell, write_table

WORDS = "ABCDEF"
CHANNELS = {"near": (1.0, 0.0), "far": (0.6, 2.2)}


def means_of(model):
    return np.concatenate([gmm.means for gmm in model.gmms])


def model_of(means):
    return AcousticModel(None, [DiagGmm(np.ones(1), mean[None], np.ones((1, len(mean)))) for mean in means])


def stats_of(means, count):
    return np.column_stack((np.ones(len(means)), means, means**2)) * np.reshape(count, (-1, 1))


def test_the_transform_is_the_weighted_least_squares_fit_to_the_frames():
    random = np.random.default_rng(0)
    means, precisions = random.normal(size=(12, 3)), random.uniform(0.2, 5, (12, 3))
    owners, frames = random.integers(11, size=300), random.normal(size=(300, 3))  # the last has no frames
    members = np.eye(12)[owners]
    extended = np.column_stack((np.ones(12), means))
    roots = np.sqrt(precisions[owners])
    rows = [np.linalg.lstsq(extended[owners] * roots[:, [i]], (frames * roots)[:, i])[0] for i in range(3)]
    adapted = regress(means, precisions, members.sum(axis=0), members.T @ frames)
    np.testing.assert_allclose(adapted, extended @ np.transpose(rows), atol=1e-4)


def test_a_class_gets_its_own_transform_only_with_enough_frames():
    random = np.random.default_rng(0)
    sides = np.repeat([[-10.0], [10.0]], 20, axis=0)
    means = random.normal(size=(40, 2)) + sides
    targets = np.where(sides < 0, means[:, ::-1], 2 * means + 1)
    mllr = Mllr(model_of(means), MllrOptions(regression_classes=2, min_count=1000, prior_frames=0))
    np.testing.assert_allclose(means_of(mllr.adapt(stats_of(targets, 60))), targets, atol=1e-3)
    shared = regress(means, np.ones_like(means), np.full(40, 40), 40 * targets)
    np.testing.assert_allclose(means_of(mllr.adapt(stats_of(targets, 40))), shared, atol=1e-6)
    assert np.abs(shared - targets).max() > 1


def test_variances_move_from_the_old_ones_to_the_scatter_about_the_new_means():
    random = np.random.default_rng(0)
    means, frames = random.normal(size=(9, 2)), random.normal(1, 3, (9, 30, 2))
    stats = np.column_stack((np.full(9, 30), frames.sum(axis=1), (frames**2).sum(axis=1)))
    plain, adapted = (Mllr(model_of(means), MllrOptions(variance_frames=n)).adapt(stats) for n in (0, 10))
    np.testing.assert_array_equal(means_of(adapted), means_of(plain))
    for before, after, own in zip(plain.gmms, adapted.gmms, frames, strict=True):
        assert (before.variances == 1).all()
        np.testing.assert_allclose(after.variances[0], (((own - after.means) ** 2).sum(0) + 10) / 40, 1e-5)


def test_few_frames_move_the_means_little():
    means = np.random.default_rng(0).normal(size=(50, 5))
    stats = stats_of(means + 3, np.arange(50) < 2)
    assert 0 < np.abs(means_of(Mllr(model_of(means)).adapt(stats)) - means).max() < 0.5


def test_the_children_of_a_node_part_its_gaussians():
    tree = regression_tree(np.random.default_rng(0).normal(size=(40, 3)), 8)
    assert len(tree) == 15
    for left, right in zip(tree[1::2], tree[2::2], strict=True):
        assert sorted([*left.gaussians, *right.gaussians]) == sorted(tree[left.parent].gaussians)
    assert len(regression_tree(np.zeros((5, 3)), 8)) == 1


@pytest.fixture
def recogniser(cli, workdir):
    """One trained on the near channel; and ``both``, whose keys start with their channel."""
    random = np.random.default_rng(0)
    centres = dict(zip(["", *WORDS], random.normal(0, 2, (7, 4)), strict=True))
    for name, channels, count in ("train", ["near"], 30), ("both", CHANNELS, 6):
        (workdir / name).mkdir()
        texts = {
            f"{c}{i:02}": random.permutation(list(WORDS)) for c in sorted(channels) for i in range(count)
        }
        feats = {}
        for key, words in texts.items():
            scale, shift = CHANNELS[key[:-2]]
            clean = np.repeat([centres[word] for word in ["", *words, ""]], 25, axis=0)
            feats[key] = scale * (clean + random.normal(0, 0.5, clean.shape)) + shift
        write_table(f"ark,scp:{name}/feats.ark,{name}/feats.scp", feats)
        (workdir / name / "text").write_text("".join(f"{key} {' '.join(texts[key])}\n" for key in texts))
        (workdir / name / "utt2class").write_text("".join(f"{key} {key[:-2]}\n" for key in texts))
    (workdir / "lexicon").write_text("".join(f"{word} {word.lower()}\n" for word in WORDS))
    cli("prepare-lang", "--num-states=1", "--num-silence-states=1", "lexicon", "lang")
    cli("train-gmm-hmm", "--num-gaussians=7", "--num-iterations=3", "train", "lang", ".")
    cli("make-graph", "lang", "final.mdl", "HCLG.fst")
    cli("align-gmm", "final.mdl", "lang", "scp:both/feats.scp", "ark:both/text", "ark:ali")


def decode(cli, *flags):
    """The number of wrong utterances, and the mean log-likelihood of the far ones."""
    flags = *flags, "--word-penalty=3", "--write-frame-scores=ark:scores"
    cli("decode-gmm", *flags, "final.mdl", "HCLG.fst", "lang", "scp:both/feats.scp", "ark,t:found")
    found, scores = read_transcripts("found"), dict(read_vectors("ark:scores"))
    wrong = sum(found[key] != words for key, words in read_transcripts("both/text").items())
    return wrong, np.mean([scores[key].mean() for key in scores if key.startswith("far")])


def test_specialists_and_unsupervised_passes_beat_the_general_model(cli, recogniser):
    routing = "--utt2class=both/utt2class", "--class-models=models"
    adaptation = "--prior-frames=0", "final.mdl", "scp:both/feats.scp", "ark:ali", "models"
    cli("adapt-gmm", routing[0], *adaptation)
    for _ in range(2):
        cli("align-gmm", *routing, "final.mdl", "lang", "scp:both/feats.scp", "ark:both/text", "ark:ali")
        cli("adapt-gmm", *routing, *adaptation)
    general, routed, unsupervised = decode(cli), decode(cli, *routing), decode(cli, "--adapt-passes=1")
    assert routed[0] < general[0]
    assert routed[1] > unsupervised[1] > general[1]
    base, far = read_model("final.mdl"), read_model("models/far.mdl")
    np.testing.assert_allclose(far.gmms[1].variances, base.gmms[1].variances, rtol=1e-5)
    assert set(read_map("both/utt2class").values()) == {path.stem for path in Path("models").iterdir()}


def test_a_speakers_utterances_are_pooled_however_many_jobs_there_are(cli, recogniser, workdir):
    (workdir / "both/utt2spk").write_text((workdir / "both/utt2class").read_text())
    flags = "--adapt-passes=1", "--adapt-to=speaker"
    assert "needs --adapt-passes and --utt2spk" in cli.fails("decode-gmm", *flags, *"abcde")
    alone, pooled = decode(cli, flags[0]), decode(cli, *flags, "--utt2spk=ark:both/utt2spk")
    assert pooled[1] > alone[1]
    cli("install-steps", ".")
    step = "local/decode_gmm.sh", "--nj", 4, "--word-penalty=3", "--write-frame-scores=ark:scores.JOB"
    shell(*step, *flags, ".", "lang", "both", "out")
    split = dict(read_vectors("ark:cat scores.? |"))
    for key, scores in read_vectors("ark:scores"):
        np.testing.assert_array_equal(split[key], scores)


def test_the_step_adapts_alike_in_one_job_and_in_three(cli, recogniser, workdir):
    cli("install-steps", ".")
    (workdir / "both/utt2spk").write_text((workdir / "both/utt2class").read_text())
    routing = "--utt2class=both/utt2class"
    cli("adapt-gmm", routing, "final.mdl", "scp:both/feats.scp", "ark:ali", "direct")
    shell("local/adapt_gmm.sh", "--nj", 3, "--passes", 1, routing, ".", "lang", "both", "split")
    assert (workdir / "split/log/gather.1.3.log").exists()
    models = [
        {path.name: path.read_bytes() for path in Path(d).iterdir()} for d in ("direct", "split/classes")
    ]
    assert len(models[0]) > 1
    assert models[0] == models[1]


def test_the_step_adapts_one_model_in_two_passes_but_no_given_model_is_overwritten(cli, recogniser, workdir):
    cli("install-steps", ".")
    (workdir / "both/utt2spk").write_text((workdir / "both/utt2class").read_text())
    given = Path("final.mdl").read_bytes()
    shell("local/adapt_gmm.sh", "--nj", 1, ".", "lang", "both", "new")
    assert Path("new/final.mdl").read_bytes() != given
    in_place = "kaldi-plugins", "adapt-gmm", "final.mdl", "scp:both/feats.scp", "ark:ali", "."
    assert "is also an input" in shell(*in_place, check=False).stderr
    assert Path("final.mdl").read_bytes() == given


def test_the_step_needs_a_class_in_some_jobs_share_but_not_in_each(cli, recogniser, workdir):
    cli("install-steps", ".")
    (workdir / "both/utt2spk").write_text((workdir / "both/utt2class").read_text())
    command = "local/adapt_gmm.sh", "--nj", 2, "--passes", 1, "--utt2class=few", ".", "lang", "both", "new"
    (workdir / "few").write_text("far00 far\n")
    shell(*command)
    assert [path.name for path in Path("new/classes").iterdir()] == ["far.mdl"]
    (workdir / "few").write_text("stranger far\n")
    assert "the jobs skipped all utterances" in shell(*command, check=False).stderr


def test_what_does_not_fit_is_refused(cli, recogniser, workdir):
    adaptation = "final.mdl", "scp:both/feats.scp", "ark:ali", "models"
    (workdir / "bad").write_text("far00 ../up\n")
    assert "cannot be a file's name" in cli.fails("adapt-gmm", "--utt2class=bad", *adaptation)
    assert "needs --utt2class" in cli.fails("adapt-gmm", "--class-models=lang", *adaptation)
    (workdir / "ali").write_text("far00 1 1 1\n")
    assert "far00: it has 200 frames, but its alignment has 3" in cli.fails("adapt-gmm", *adaptation)
    (workdir / "ali").write_text("far00" + " 999" * 200 + "\n")
    assert "transition-ids that the model lacks" in cli.fails("adapt-gmm", *adaptation)
    assert not (workdir / "models").exists()
