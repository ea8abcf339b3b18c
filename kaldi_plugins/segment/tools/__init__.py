"""The bodies of the segmentation tools: what reads and writes their files."""
