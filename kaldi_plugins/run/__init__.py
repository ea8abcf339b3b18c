"""Running an algorithm over a corpus: workers, shards, $cmd, and the drivers that bring it its input."""
