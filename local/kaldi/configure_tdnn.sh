#!/usr/bin/env bash
# Write the configs of an nnet3 network from an xconfig file, with NUM_PDFS and CONFIG_DIR in it filled in.
#
# Usage: local/kaldi/configure_tdnn.sh <xconfig> <tree-dir> <config-dir>
#  e.g.: local/kaldi/configure_tdnn.sh conf/tdnn.xconfig exp/chain/tree exp/tdnn/configs
set -euo pipefail
. "$(dirname "$0")/../lib/step.sh"
. "$(dirname "$0")/../lib/kaldi.sh"

start_step '' 3 3 "$@"
require_kaldi
xconfig=${arguments[0]} tree=${arguments[1]}/tree dir=${arguments[2]}
require_files "$xconfig" "$tree"
pdfs=$(tree-info --print-args=false "$tree" | awk '$1 == "num-pdfs" {print $2}')
mkdir -p "$dir"
sed "s|NUM_PDFS|$pdfs|g; s|CONFIG_DIR|$dir|g" "$xconfig" >"$dir/network.xconfig"
logged steps/nnet3/xconfig_to_configs.py --xconfig-file "$dir/network.xconfig" --config-dir "$dir"
