"""The time-delay neural network (TDNN) that the learned stages share, and its training."""
