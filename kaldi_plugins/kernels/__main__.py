"""Build the kernels in place, unless they are up to date, and say which are in use."""

import os
import sys

from kaldi_plugins.errors import InputError
from kaldi_plugins.kernels import variant
from kaldi_plugins.kernels.build import build, library_path

try:
    if not os.path.exists(library_path("plain")):
        build()
    print(f"kernels in use: {variant() or 'none'}")
except (OSError, InputError) as error:
    sys.exit(f"no kernels, so NumPy does their work, more slowly: {error}")
