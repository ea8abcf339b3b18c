"""What the feature, CMVN and VTLN tools share: what reads and writes their files."""
