"""Audio files, containers and pipes."""
