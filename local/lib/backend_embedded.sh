# shellcheck shell=bash
# The recipes' recogniser under --backend embedded. Every backend defines these functions.
# ROUTING is `--utt2class FILE --class-models DIR`, which sends each utterance to its specialist.

# prepare_language <lexicon> <lang> [<arpa>]
# Without a language model, the grammar is a loop over the words. conf/lang.conf sets the topology.
prepare_language() {
  kaldi-plugins prepare-lang --config=conf/lang.conf "$1" "$2"
  rm -f "$2/lm.arpa"
  if [ -n "${3:-}" ]; then cp "$3" "$2/lm.arpa"; fi
}

# train_recogniser <config> <data> <lang> <model-dir>
train_recogniser() {
  local grammar=()
  if [ -f "$3/lm.arpa" ]; then grammar=("--arpa=$3/lm.arpa"); fi
  step train_gmm_hmm --config "$@"
  kaldi-plugins make-graph "${grammar[@]}" "$3" "$4/final.mdl" "$4/HCLG.fst"
}

# adapt_recogniser <model-dir> <lang> <data> <new-model-dir> [<utt2class>]
# With classes, it makes the specialists <new-model-dir>/classes/CLASS.mdl.
adapt_recogniser() { step adapt_gmm --config conf/mllr.conf ${5:+--utt2class "$5"} "${@:1:4}"; }

# tune_recogniser <model-dir> <lang> <dev-data> <tune-dir> [ROUTING]
# Searches the grid of conf/tune.conf, and writes <tune-dir>/decode.conf.
tune_recogniser() { step tune_decoder --config conf/decode.conf --config conf/tune.conf "$@"; }

# recognise <tuned-config> <model-dir> <lang> <data> <out-dir>
# Writes <out-dir>/text.
recognise() { step decode_gmm --config conf/decode.conf --config "$@"; }

# train_confidences <tuned-config> <model-dir> <lang> <train-text> <dev-data> <confidence-dir> [ROUTING]
train_confidences() { step train_confidence --config conf/decode.conf --config "$@"; }

# transcribe <confidence-dir> <tuned-config> <model-dir> <lang> <data> <out-dir> [ROUTING] [--adapt-passes=N]
# Writes <out-dir>/ctm, with confidences.
transcribe() { step apply_confidence "$1/model.npz" --config conf/decode.conf --config "${@:2}"; }
