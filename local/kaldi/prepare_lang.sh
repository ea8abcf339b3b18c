#!/usr/bin/env bash
# Make a language directory with its G.fst from a lexicon, by Kaldi's utils/prepare_lang.sh.
# Without a language model, the grammar is a loop over the words. conf/lang.conf sets the topology.
#
# Usage: local/kaldi/prepare_lang.sh [--arpa FILE] <lexicon> <lang>
#  e.g.: local/kaldi/prepare_lang.sh --arpa data/lm.arpa data/dict/lexicon.txt exp/lang

# shellcheck disable=SC2154 # conf/kaldi.conf sets the variables
set -euo pipefail
. "$(dirname "$0")/../lib/step.sh"
. "$(dirname "$0")/../lib/kaldi.sh"
arpa=

# As the embedded loop: one word or more, all equally likely.
word_loop() {
  awk '$1 !~ /^(<eps>|<UNK>|<s>|<\/s>|#0)$/ {ids[++count] = $2}
    END {for (state = 0; state < 2; state++) for (i = 1; i <= count; i++) print state, 1, ids[i], ids[i], log(count)
      print 1}' "$1"
}

start_kaldi_step arpa 2 2 "$@"
lexicon=${arguments[0]} lang=${arguments[1]} dict=${arguments[1]}/dict
require_files "$lexicon" ${arpa:+"$arpa"}
[ ! "$lexicon" -ef "$dict/lexicon.txt" ] || die "$dict is made anew; keep the lexicon elsewhere"
rm -rf "${lang:?}"/{dict,tmp,phones}
mkdir -p "$dict"
echo SIL >"$dict/silence_phones.txt"
echo SIL >"$dict/optional_silence.txt"
: >"$dict/extra_questions.txt"
{ tr -d '\r' <"$lexicon" | awk 'NF && $1 != "<UNK>" {$1 = $1; print}' && echo '<UNK> SIL'; } | sort -u >"$dict/lexicon.txt"
cut -d ' ' -f 2- "$dict/lexicon.txt" | tr ' ' '\n' | sort -u | grep -vx SIL >"$dict/nonsilence_phones.txt"
logged utils/prepare_lang.sh --position-dependent-phones "$position_dependent_phones" \
  --num-nonsil-states "$(setting conf/lang.conf num-states 3)" \
  --num-sil-states "$(setting conf/lang.conf num-silence-states 5)" "$dict" '<UNK>' "$lang/tmp" "$lang"
if [ -n "$arpa" ]; then
  gzip -dcf "$arpa" | logged arpa2fst --disambig-symbol='#0' --read-symbol-table="$lang/words.txt" - "$lang/G.fst"
else
  word_loop "$lang/words.txt" | fstcompile | fstarcsort --sort_type=ilabel >"$lang/G.fst"
fi
