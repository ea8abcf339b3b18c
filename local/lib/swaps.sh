# shellcheck shell=bash
# Choosing among the swaps of egs/an4/swaps.sh.
# shellcheck disable=SC2034,SC2154 # swaps.sh sets and reads the variables

# select_swaps CONFIG LIST reads the settings, and sets the array `chosen_swaps`. The first is `stock`, for no swap.
select_swaps() {
  local swap
  [ "$backend" = kaldi ] || die "--swaps needs --backend kaldi"
  require_files "$1"
  # shellcheck source=/dev/null
  . "$1"
  for swap in chainbin/nnet3-chain-train nnet3bin/nnet3-latgen-faster nnet2bin/nnet-get-feature-transform; do
    [ -x "$KALDI_ROOT/src/$swap" ] || die "Kaldi in $KALDI_ROOT has no src/$swap; build it, or give only --systems"
  done
  chosen_swaps=(stock)
  for swap in $(tr , ' ' <<<"${2//default/$default_swaps}"); do
    [[ $swap =~ ^(stock|(restore|cdcn|robust|heq|vtln)(-retrained)?)$ ]] ||
      die "there is no swap '$swap'; choose from restore, cdcn, robust, heq and vtln, each also as NAME-retrained"
    if [[ " ${chosen_swaps[*]} " != *" $swap "* ]]; then chosen_swaps+=("$swap"); fi
  done
}

# read_swap SWAP sets its `name`, the features that its systems are `trained_on`, and the `parts` that it needs.
read_swap() {
  name=${1%-retrained} trained_on=stock parts=test
  if [[ $1 == stock || $1 == *-retrained ]]; then trained_on=$name parts="train test"; fi
}
