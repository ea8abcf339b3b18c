import sys

from kaldi_plugins.cli import main

sys.exit(main())
