"""Readers of speech corpora, builders of the benchmarks, and simulated channels and noise."""
