# shellcheck shell=bash
# The recipes' recogniser under --backend embedded. Every backend defines these four functions.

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

# tune_recogniser <model-dir> <lang> <dev-data> <tune-dir>
# Searches the grid of conf/tune.conf, and writes <tune-dir>/decode.conf.
tune_recogniser() { step tune_decoder --config conf/decode.conf --config conf/tune.conf "$@"; }

# recognise <tuned-config> <model-dir> <lang> <data> <out-dir>
# Writes <out-dir>/text.
recognise() { step decode_gmm --config conf/decode.conf --config "$@"; }
