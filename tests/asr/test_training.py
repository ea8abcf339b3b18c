import shutil

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from kaldi_plugins.asr.kaldi_format import read_model
from kaldi_plugins.asr.statistics import TrainingStats
from kaldi_plugins.asr.topology import left_to_right
from kaldi_plugins.asr.training import allocate_gaussians
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.io.resources import shipped

from support import read_table


def component_scores(gmm, frames):
    return norm.logpdf(frames[:, None], gmm.means, np.sqrt(gmm.variances)).sum(axis=2) + np.log(gmm.weights)


def test_likelihoods_and_statistics_match_the_slow_way(toy):
    model, random = read_model(toy.decoder[0]), np.random.default_rng(0)
    assert len({gmm.size for gmm in model.gmms}) > 1
    frames = random.normal(size=(200, model.dim)).astype(np.float32) / 4
    expected = np.column_stack([logsumexp(component_scores(gmm, frames), axis=1) for gmm in model.gmms])
    np.testing.assert_allclose(model.log_likelihoods(frames), expected, rtol=1e-4)
    some = np.array([0, 3, 4])
    np.testing.assert_allclose(model.log_likelihoods_of(some, frames)[:, some], expected[:, some], rtol=1e-4)

    alignment = random.integers(1, model.transitions.num_transition_ids + 1, 200)
    sums = [np.zeros((gmm.size, 1 + 2 * model.dim)) for gmm in model.gmms]
    for frame, pdf in zip(frames, model.transitions.pdf_of[alignment], strict=True):
        scores = component_scores(model.gmms[pdf], frame[None])[0]
        sums[pdf] += np.outer(np.exp(scores - logsumexp(scores)), [1, *frame, *frame**2])
    np.testing.assert_allclose(
        TrainingStats.gather(model, frames, alignment).gaussians, np.vstack(sums), atol=1e-3
    )


def test_transitions_follow_their_counts_with_a_floor():
    model = TransitionModel.monophone({1: left_to_right(3)}).maximise(np.array([0, 30, 10, 0, 100, 1, 1]))
    np.testing.assert_allclose(
        np.exp(model.log_probs[1:]), [0.75, 0.25, 0.01 / 1.01, 1 / 1.01, 0.75, 0.25], 1e-6
    )


def test_gaussians_are_shared_by_count_but_need_enough_frames():
    assert allocate_gaussians([16000, 1000, 45], [1, 1, 1], 14, power=0.25) == [8, 4, 2]
    assert allocate_gaussians([16000, 1000, 45], [1, 1, 1], 22, power=0) == [10, 10, 2]


def test_likelihood_rises_and_variances_keep_their_floor(cli, toy, workdir):
    flags = *toy.flags, "--variance-floor=0.5", "--delta-order=0"
    log = cli("train-gmm-hmm", *flags, toy.root / "test", toy.root / "lang", "exp").stderr
    scores = [float(line.split("log-likelihood ")[1].split()[0]) for line in log.splitlines()]
    assert len(scores) == 5
    assert scores[-1] > scores[0]
    overall = np.vstack(list(read_table(toy.feats).values())).var(axis=0)
    least = np.vstack([gmm.variances for gmm in read_model("exp/final.mdl").gmms]).min(axis=0)
    np.testing.assert_allclose(least, 0.5 * overall, rtol=1e-3)


def test_training_in_jobs_gives_the_same_bytes(cli, toy, workdir):
    runner = f"--cmd={shipped('local', 'run_jobs.sh')}"
    cli("train-gmm-hmm", *toy.flags, runner, "--nj=2", toy.root / "train", toy.root / "lang", "an exp's $dir")
    assert (workdir / "an exp's $dir/final.mdl").read_bytes() == toy.decoder[0].read_bytes()


@pytest.mark.parametrize(
    ("words", "warning"), [("zebra", "'zebra' is not in the lexicon"), ("abc " * 50, "cannot be aligned")]
)
def test_an_unusable_transcript_is_left_out_with_one_warning(words, warning, cli, toy, workdir):
    shutil.copytree(toy.root / "test", "data")
    first, *rest = (workdir / "data/text").read_text().splitlines()
    (workdir / "data/text").write_text("\n".join([f"{first.split()[0]} {words}", *rest]))
    assert cli("train-gmm-hmm", *toy.flags, "data", toy.root / "lang", "exp").stderr.count(warning) == 1
