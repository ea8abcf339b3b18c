"""MFCCs by kaldi-native-fbank, as a process. Usage: native_fbank.py WAV-RSPECIFIER WSPECIFIER"""

import sys

import kaldi_native_fbank
import numpy as np

from kaldi_plugins.io import TableWriter, read_waveforms

options = kaldi_native_fbank.MfccOptions()
options.frame_opts.dither, options.use_energy = 0, False
with TableWriter(sys.argv[2]) as writer:
    for key, audio in read_waveforms(sys.argv[1]):
        mfcc = kaldi_native_fbank.OnlineMfcc(options)
        mfcc.accept_waveform(audio.rate, audio.samples.tolist())
        mfcc.input_finished()
        writer.write(key, np.array([mfcc.get_frame(index) for index in range(mfcc.num_frames_ready)]))
