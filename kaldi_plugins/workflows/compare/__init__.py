"""Which stage helps a recogniser on a user's own data. docs/compare.md is the guide."""

from kaldi_plugins.workflows.compare.comparison import Comparison, compare
from kaldi_plugins.workflows.compare.options import CompareOptions

__all__ = ["CompareOptions", "Comparison", "compare"]
