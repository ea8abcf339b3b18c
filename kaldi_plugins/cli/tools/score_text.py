"""Print the word error rate of hypotheses, with its substitutions, deletions and insertions.

A reference utterance without a hypothesis counts as deleted.

Example: kaldi-plugins score-text ark:data/test/text ark:exp/mono/test.text
"""

from kaldi_plugins.asr.scoring import score_transcripts, total_errors
from kaldi_plugins.io.kaldi.table_reader import read_token_map

TASK = "score"


def main(reference_rspecifier: str, hypothesis_rspecifier: str) -> None:
    errors = score_transcripts(read_token_map(reference_rspecifier), read_token_map(hypothesis_rspecifier))
    print(total_errors(errors.values()))
