#!/usr/bin/env bash
# Train monophones by Kaldi's scripts, and on their alignments triphones if conf/kaldi.conf gives these any leaves.
# <model-dir> gets final.mdl and HCLG.fst.
#
# Usage: local/kaldi/train_gmm_hmm.sh [options] <data> <lang> <model-dir>
#  e.g.: local/kaldi/train_gmm_hmm.sh exp/cms/train exp/lang exp/cms/model
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --config FILE              the monophones' --num-gaussians and --power [conf/train.conf]

# shellcheck disable=SC2154 # conf/kaldi.conf sets the variables
set -euo pipefail
. "$(dirname "$0")/../lib/step.sh"
. "$(dirname "$0")/../lib/kaldi.sh"
config=conf/train.conf

start_kaldi_step config 3 3 "$@"
data=${arguments[0]} lang=${arguments[1]} dir=${arguments[2]} last=${arguments[2]}/mono
require_files "$config" "$data/feats.scp" "$data/spk2utt"
rm -rf "${dir:?}"/{mono,mono_ali,tri}
nj=$(jobs_for "$data")
logged steps/train_mono.sh --nj "$nj" --cmd "$cmd" --totgauss "$(setting "$config" num-gaussians 1000)" \
  --power "$(setting "$config" power 0.25)" "${mono_options[@]}" "$data" "$lang" "$dir/mono"
if ((triphone_leaves)); then
  last=$dir/tri
  logged steps/align_si.sh --nj "$nj" --cmd "$cmd" "$data" "$lang" "$dir/mono" "$dir/mono_ali"
  logged steps/train_deltas.sh --cmd "$cmd" "${triphone_options[@]}" "$triphone_leaves" "$triphone_gaussians" \
    "$data" "$lang" "$dir/mono_ali" "$last"
fi
# mkgraph.sh keeps partial graphs in the language directory, which other systems use at the same time.
cp -R "$lang" "$last/lang"
logged utils/mkgraph.sh --remove-oov "$last/lang" "$last" "$last/graph"
publish "$dir" "$last/final.mdl" "$last/tree" "$last/graph/HCLG.fst" "$lang/phones.txt" "$lang/words.txt"
