"""Running algorithms over corpora: workers, shares, $cmd, and the drivers that map a stage over a table."""
