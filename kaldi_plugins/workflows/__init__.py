"""Whole jobs on a user's own recordings and recogniser: transcribing, and comparing stages."""
