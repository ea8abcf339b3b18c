import numpy as np
import pytest

from kaldi_plugins.segment.gmm.viterbi import best_runs


def chain_of_states_score(scores, transitions, min_frames):
    """The textbook search: each class is a chain of states, of which the last loops."""
    classes = scores.shape[1]
    best = np.full((classes, min_frames), -np.inf)
    best[:, 0] = scores[0]
    for frame in scores[1:]:
        new = np.full_like(best, -np.inf)
        new[:, 1:] = best[:, :-1]
        for c in range(classes):
            new[c, 0] = max(best[p, -1] + transitions[p, c] for p in range(classes) if p != c)
        new[:, -1] = np.maximum(new[:, -1], best[:, -1])
        best = new + frame[:, None]
    return best[:, -1].max()


@pytest.mark.parametrize(("frames", "min_frames"), [(30, 15), (31, 15), (200, 15), (97, 4), (60, 1)])
@pytest.mark.parametrize("ties", [False, True])
def test_finds_the_path_of_the_textbook_search(frames, min_frames, ties):
    random = np.random.default_rng(frames)
    scores, transitions = random.normal(0, 2, (frames, 4)), -random.uniform(0, 3, (4, 4))
    if ties:
        scores, transitions = scores.round(), transitions.round()
    runs = best_runs(scores, transitions, min_frames)
    assert [run.start for run in runs] + [frames] == [0] + [run.stop for run in runs]
    assert min(run.stop - run.start for run in runs) >= min_frames
    labels = [run.label for run in runs]
    total = sum(scores[a:b, label].sum() for a, b, label in runs) + transitions[labels[:-1], labels[1:]].sum()
    assert total == pytest.approx(chain_of_states_score(scores, transitions, min_frames))


def test_a_recording_under_the_least_duration_is_one_run():
    assert best_runs(np.array([[0.0, 1.0]] * 3), np.zeros((2, 2)), 15) == [(0, 3, 1)]
