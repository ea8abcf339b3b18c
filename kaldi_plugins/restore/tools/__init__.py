"""The body of restore-audio: what reads and writes its files."""
