"""The tools against the output of real Kaldi."""

import shlex

import pytest

from support import assert_tables_close, read_table

MFCC = "compute-mfcc-feats --dither=0 --use-energy=false"
FBANK = "compute-fbank-feats --dither=0"
CASES = {
    "mfcc-default": "compute-mfcc-feats --dither=0 scp:wav16k.scp",
    "mfcc": f"{MFCC} scp:wav16k.scp",
    "mfcc-hires": f"{MFCC} --num-mel-bins=40 --num-ceps=40 --low-freq=20 --high-freq=-400 scp:wav16k.scp",
    "mfcc-no-snip": "compute-mfcc-feats --dither=0 --snip-edges=false --window-type=hamming "
    "--raw-energy=false scp:wav16k.scp",
    "mfcc-htk": f"{MFCC} --htk-compat=true scp:wav16k.scp",
    "mfcc-vtln-0.9": f"{MFCC} --vtln-warp=0.9 scp:wav16k.scp",
    "mfcc-vtln-1.1": f"{MFCC} --vtln-warp=1.1 scp:wav16k.scp",
    "mfcc-downsampled": f"{MFCC} --sample-frequency=8000 --allow-downsample=true scp:wav16k.scp",
    "mfcc-8k": f"{MFCC} --sample-frequency=8000 --low-freq=64 --window-type=hamming ark:tables/wav.ark",
    "mfcc-segments": f"{MFCC} --segments=tables/segments scp:wav16k.scp",
    "fbank": f"{FBANK} scp:wav16k.scp",
    "fbank-magnitude": f"{FBANK} --use-energy=true --use-power=false --round-to-power-of-two=false "
    "scp:wav16k.scp",
    "deltas": "add-deltas ark:feats/mfcc.ark",
    "cmvn-stats": "compute-cmvn-stats ark:feats/mfcc.ark",
}


@pytest.mark.parametrize("name", CASES)
def test_features_match_kaldi(name, cli, kaldi_reference, corpora, tmp_path, monkeypatch):
    monkeypatch.chdir(kaldi_reference)
    cli(*shlex.split(CASES[name]), f"ark:{tmp_path}/ours.ark")
    assert_tables_close(read_table(f"ark:{tmp_path}/ours.ark"), read_table(f"ark:feats/{name}.ark"), 0.02)
