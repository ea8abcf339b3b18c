"""Training the enhancement network on simulated mixtures."""
