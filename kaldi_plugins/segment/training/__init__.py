"""How the shipped segmenter is trained: on scenes that are mixed as they are needed."""
