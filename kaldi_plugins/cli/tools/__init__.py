"""One module a tool: ``add_deltas.py`` is ``add-deltas``. See ``cli/arguments.py`` for its form."""
