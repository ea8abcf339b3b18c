"""Robust speech front ends that drop into Kaldi.

The public API is what this package and its subpackages list in ``__all__``; the modules below them are
internal. Nothing here imports NumPy, so that the command line can first choose its number of threads.
"""

from kaldi_plugins.errors import AudioScaleWarning, InputError

__version__ = "0.3.0"
__all__ = ["AudioScaleWarning", "InputError", "__version__"]
