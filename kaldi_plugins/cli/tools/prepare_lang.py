"""Make a language directory from a lexicon: symbol tables, pronunciations and HMM topology.

Each line of the lexicon is a word, perhaps a probability, and its phones. CMUdict's variants and comments
are understood. For whole-word models, make each word its own phone and give it more states.

Example: kaldi-plugins prepare-lang --num-states=16 data/dict/lexicon.txt data/lang
See also: train-gmm-hmm, make-graph
"""

from pathlib import Path

from kaldi_plugins.asr.lang import Lang, LangOptions
from kaldi_plugins.asr.lexicon import read_lexicon

TASK = "recognise"


def main(lexicon: str, lang_dir: Path, options: LangOptions) -> None:
    Lang.build(read_lexicon(lexicon), options).save(lang_dir)
