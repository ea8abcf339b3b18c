"""The command line: ``kaldi-plugins TOOL``, and the tools that are installed under their own names."""

from kaldi_plugins.cli.launch import main

__all__ = ["main"]
