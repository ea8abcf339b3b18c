"""The trainable segmenter: a GMM for each acoustic class, and a Viterbi search over them."""
