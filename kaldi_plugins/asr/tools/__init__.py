"""The bodies of the recogniser's tools: what reads and writes their files."""
