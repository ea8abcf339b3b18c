# shellcheck shell=bash
# Choosing among the swaps of egs/an4/swaps.sh.
# shellcheck disable=SC2034,SC2154 # swaps.sh sets and reads the variables

# select_swaps CONFIG LIST reads the settings, and sets the array `chosen_swaps`. The first is `stock`, for no swap.
select_swaps() {
  local swap list multi_condition_swaps=restore,gentle,stock-multi,restore-multi,gentle-multi
  [ "$backend" = kaldi ] || die "--swaps needs --backend kaldi"
  [[ ,$recognisers =~ ^(,(tri|lda|sat|tdnn))+$ ]] || die "--recognisers takes a comma list of tri, lda, sat and tdnn"
  require_files "$1"
  # shellcheck source=/dev/null
  . "$1"
  for swap in chainbin/nnet3-chain-train nnet3bin/nnet3-latgen-faster nnet2bin/nnet-get-feature-transform; do
    [ -x "$KALDI_ROOT/src/$swap" ] || ! decodes_with tdnn ||
      die "Kaldi in $KALDI_ROOT has no src/$swap; build it, or give --recognisers tri,lda,sat"
  done
  chosen_swaps=(stock)
  list=${2//default/$default_swaps} list=${list//multi-condition/$multi_condition_swaps}
  for swap in ${list//,/ }; do
    [[ $swap =~ ^(stock(-multi)?|(restore|gentle|cdcn|robust|smoothed|heq|vtln)(-retrained|-multi)?)$ ]] ||
      die "there is no swap '$swap'; choose from restore, gentle, cdcn, robust, smoothed, heq and vtln," \
        "each also as NAME-retrained and NAME-multi"
    if [[ " ${chosen_swaps[*]} " != *" $swap "* ]]; then chosen_swaps+=("$swap"); fi
  done
}

# read_swap SWAP sets its `name`, the features that its systems are `trained_on`, and the `parts` that it needs.
read_swap() {
  name=${1%-*} trained_on=stock parts=test
  if [[ $1 == *-multi ]]; then trained_on=multi; fi
  if [[ $1 == stock || $1 == *-retrained ]]; then trained_on=$name parts="train test"; fi
}

trains_on_multi_condition() { [[ " ${chosen_swaps[*]} " == *"-multi "* ]]; }
decodes_with() { [[ ,$recognisers, == *",$1,"* ]]; }

# needs SYSTEM: it decodes, or a later one starts from it. The TDNN starts from the stock SAT system alone.
needs() {
  decodes_with "$1" || decodes_with sat || { [ "$1" = tri ] && decodes_with lda; } ||
    { [ "$trained_on" = stock ] && decodes_with tdnn; }
}
