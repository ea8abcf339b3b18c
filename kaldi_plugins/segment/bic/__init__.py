"""Segmentation without a model, by the Bayesian information criterion (BIC)."""
