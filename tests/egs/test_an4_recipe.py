"""The recipe from audio to its tables and plots, on tiny synthetic speech."""

import os

from kaldi_plugins.io.text import read_map

from support import paste_stage, read_results, shell


def test_front_ends_plots_and_cross_validation(workdir):
    (workdir / "run/conf").mkdir(parents=True)
    (workdir / "run/conf/train.synthetic.conf").write_text("--num-gaussians=100\n--num-iterations=5\n")
    options = "--synthetic", "--size", "tiny", "--nj", 1
    shell("kaldi-plugins", "recipe", "an4", "run", *options, "--systems", "cdcn,mel-mvdr-vtln")
    results = read_results(workdir / "run/exp/results.tsv")
    for system in "cdcn", "mel-mvdr-vtln":
        assert results[system, "matched", "wer"] < min(50, results[system, "mismatched", "wer"])
    plots = {"cdcn-channels.png", "cdcn-convergence.png", "cdcn-spectrograms.png", "warps.png"}
    plots |= {"cdcn-against-cms.png", "cdcn-differences.png", "cdcn-posteriors.png"}
    assert plots <= set(os.listdir("run/exp/plots"))

    paste_stage(shell("run/run.sh", *options, "--systems", "none", "--dry-run").stdout, 3)
    assert read_map("run/exp/none/test/feats.scp").keys() == read_map("run/data/test/text").keys()

    shell("run/run.sh", *options, "--systems", "fft", "--stage", 6, "--stop-stage", 6, "--folds", 2)
    tested = []
    for fold in "run/exp/folds/1", "run/exp/folds/2":
        train, test = (set(read_map(f"{fold}/corpus/{part}/spk2utt")) for part in ("train", "test"))
        tested += [speaker.removeprefix("noisy-") for speaker in test if speaker.startswith("noisy-")]
        assert test.isdisjoint(f"{condition}-{name}" for name in train for condition in ("matched", "noisy"))
        assert read_map(f"{fold}/fft/decode/text").keys() == read_map(f"{fold}/corpus/test/text").keys()
    assert sorted(tested) == sorted(read_map("run/data/all/spk2utt"))
