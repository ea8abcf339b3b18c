def speaker_changes(*a):
    return []
