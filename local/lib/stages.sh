# shellcheck shell=bash
# What the steps that run any declared stage share.

. "$(dirname "${BASH_SOURCE[0]}")/features.sh"

# look_up_stage NAME-OR-FILE sets takes, gives, tool and trainer (or -).
# shellcheck disable=SC2034
look_up_stage() {
  local facts
  facts=$(kaldi-plugins list-stages --brief "$1")
  read -r takes gives tool trainer <<<"$facts"
  if [[ $1 == *.py ]]; then forwarded+=("--plugin=$1"); fi
}

# transform_audio TOOL <src-data> <dst-data> [<model>]
# Recordings stay whole and keep their length, so that the segments still hold. The new audio waits in .pieces
# until all jobs are done, so a failure leaves <dst-data> as it was.
transform_audio() {
  local tool=$1 src=$2 dst=$3 audio pieces=$3/.pieces job
  require_files "$src/wav.scp" "$src/utt2spk" "${@:4}"
  scratch_folder "$pieces"
  mkdir "$pieces/wav"
  audio=$(cd "$pieces/wav" && pwd)
  for ((job = 1; job <= nj; job++)); do
    LC_ALL=C awk -v job="$job" -v nj="$nj" 'NF && (NR - 1) % nj == job - 1' "$src/wav.scp" >"$pieces/in.$job"
    folder=$audio LC_ALL=C awk '{name = $1; gsub("%", "%25", name); gsub("/", "%2F", name)
      print $1, ENVIRON["folder"] "/" name ".wav"}' "$pieces/in.$job" >"$pieces/out.$job"
  done
  run_tool "$dst/log/$tool.JOB.log" "$tool" --allow-empty "${forwarded[@]}" "${@:4}" \
    "scp:$pieces/in.JOB" "scp:$pieces/out.JOB"
  show_warnings "$dst/log/$tool.JOB.log"
  LC_ALL=C sort "$pieces"/out.* >"$pieces/wav.scp"
  kaldi-plugins copy-data-dir --wav-scp="$pieces/wav.scp" --audio-dir="$dst/wav" "$src" "$dst"
  say "wrote $dst"
}
