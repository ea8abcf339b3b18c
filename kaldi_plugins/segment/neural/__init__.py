"""The shipped segmenter: a TDNN that tags frames, and speaker embeddings for the turns."""
