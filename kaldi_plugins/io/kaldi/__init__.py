"""Kaldi's tables, config files, lattices and data directories."""
