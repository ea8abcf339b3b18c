"""Our own stages, one module each: ``robust_frontend.py`` declares ``robust-frontend``. See ``stage.py``."""
