import numpy as np

from kaldi_plugins.stage import stage


def fit(utterances):
    return {"mean": np.concatenate(list(utterances)).mean(axis=0)}


@stage("centre", train=fit)
def centre(features, model):
    """Subtract the mean of the training data."""
    return features - model["mean"]
