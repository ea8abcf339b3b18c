"""The bodies of the confidence tools: what reads and writes their files."""
