#!/usr/bin/env bash
# Copy a language directory, and give it the topology of Kaldi's chain models.
#
# Usage: local/kaldi/make_chain_lang.sh <lang> <new-lang>
#  e.g.: local/kaldi/make_chain_lang.sh exp/lang exp/chain/lang
set -euo pipefail
. "$(dirname "$0")/../lib/step.sh"
. "$(dirname "$0")/../lib/kaldi.sh"

start_step '' 2 2 "$@"
require_kaldi
lang=${arguments[0]} dir=${arguments[1]}
require_files "$lang"/{topo,phones/silence.csl,phones/nonsilence.csl}
[ ! "$lang" -ef "$dir" ] || die "$dir is the source; give a new directory"
mkdir -p "$dir"
cp -R "$lang"/{*.fst,*.txt,oov.int,phones} "$dir"
steps/nnet3/chain/gen_topo.py "$(cat "$lang/phones/nonsilence.csl")" "$(cat "$lang/phones/silence.csl")" >"$dir/topo"
