"""Data augmentation: rooms, noise, channels, codecs, speed and levels, for trainers, corpora and users."""
