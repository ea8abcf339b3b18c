"""Statistical models that the other packages share. Internal."""
