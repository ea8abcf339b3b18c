"""From embeddings to speakers, on made-up embeddings."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

from kaldi_plugins.segment.speakers import labelling
from kaldi_plugins.segment.speakers.clustering import unit, ward_clusters
from kaldi_plugins.segment.speakers.labelling import label_speakers

TURN_FRAMES = 100


def conversation(speakers, turns):
    """Frames, their embeddings and their speakers. Each turn is of 4 s, and a pause follows it."""
    random = np.random.default_rng(0)
    truth = np.concatenate([random.permutation(speakers) for _ in range(turns)]).repeat(TURN_FRAMES)
    frames = np.arange(len(truth)) + np.arange(len(truth)) // TURN_FRAMES * 10
    centres = random.normal(size=(speakers, 64)) + 0.6 * random.normal(size=64)
    return frames, np.float32(centres[truth] + random.normal(0, 4, (len(truth), 64))), truth


def agreement(found, truth):
    """1 if they are the same but for their names."""
    counts = np.zeros((found.max() + 1, truth.max() + 1))
    np.add.at(counts, (found, truth), 1)
    return min(counts.max(axis=0).sum(), counts.max(axis=1).sum()) / len(truth)


def test_wards_clusters_are_scipys():
    windows = unit(np.random.default_rng(0).normal(size=(50, 6)))
    assert agreement(ward_clusters(windows, 7), fcluster(linkage(windows, "ward"), 7, "maxclust")) == 1


@pytest.mark.parametrize("block_steps", [1800, 150], ids=["one block", "blocks of blocks"])
@pytest.mark.parametrize("speakers", [1, 2, 9])
def test_speakers_are_counted_and_known_again(monkeypatch, speakers, block_steps):
    monkeypatch.setattr(labelling, "_BLOCK_STEPS", block_steps)
    frames, embeddings, truth = conversation(speakers, 54 // speakers)
    found = label_speakers(frames, embeddings)
    assert len(set(found)) == speakers
    assert agreement(found, truth) > 0.99


@pytest.mark.parametrize("asked", [1, 2, 7, 30])
def test_a_given_number_holds_over_many_blocks(monkeypatch, asked):
    monkeypatch.setattr(labelling, "_BLOCK_STEPS", 150)
    frames, embeddings, _ = conversation(3, 14)
    assert len(set(label_speakers(frames, embeddings, asked, asked))) == asked


@pytest.mark.parametrize("asked", [(1, None), (2, 2)])
def test_scattered_laughs_are_no_speaker(asked):
    frames, embeddings, truth = conversation(2, 20)
    is_laugh = np.arange(len(frames)) % (8 * TURN_FRAMES) < 24
    embeddings[is_laugh] = np.random.default_rng(1).normal(0, 4, 64)
    found = label_speakers(frames, embeddings, *asked)
    assert len(set(found)) == 2
    assert agreement(found[~is_laugh], truth[~is_laugh]) > 0.99


def test_embeddings_that_say_nothing_are_one_speaker():
    assert not label_speakers(np.arange(500), np.zeros((500, 8), np.float16)).any()
