"""The axis and the filters of an envelope, under each method of VTLN.

A warp has Kaldi's sense throughout: what the speaker has at f / warp comes out at f.
"""

import functools

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.all_pass import fit_factor, warp_angles, warp_derivative
from kaldi_plugins.features.mel import filter_edges_hz, hz_to_mel, triangular_filters, vtln_warp_hz
from kaldi_plugins.features.mvdr_options import FrontEndOptions

# LP's peaks are much sharper than MVDR's, and would fall between the points of an FFT's grid.
_LP_OVERSAMPLING = 4


@functools.lru_cache(maxsize=128)
def speaker_factor(options: FrontEndOptions, warp: float) -> float:
    """The all-pass factor; unless the filters do all the VTLN, that which best imitates Kaldi's warp."""
    if warp == 1 or options.vtln_method == "filterbank":
        return options.all_pass_factor
    to_angle = np.pi / options.nyquist
    targets = warp_angles(to_angle * filter_edges_hz(options), options.all_pass_factor)
    return fit_factor(to_angle * filter_edges_hz(options, warp), targets)


@functools.lru_cache(maxsize=128)
def envelope_bank(options: FrontEndOptions, warp: float) -> Floats:
    """The matrix (points, bins) from an envelope, evenly sampled on the speaker's axis, to mel energies."""
    intervals = options.fft_size // 2 * (_LP_OVERSAMPLING if options.envelope.endswith("lp") else 1)
    grid, factor = np.linspace(0, np.pi, intervals + 1), speaker_factor(options, warp)
    # Bilinear VTLN leaves the filters where they are on the grid, and slides the spectrum under them.
    grid_factor, filter_warp = (
        (options.all_pass_factor, 1.0) if options.vtln_method == "bilinear" else (factor, warp)
    )
    to_angle = np.pi / options.nyquist
    hz = warp_angles(grid, -grid_factor) / to_angle
    if options.filterbank == "linear" and options.is_warped:
        band = warp_angles(to_angle * np.array([options.low_freq, options.top_freq]), options.all_pass_factor)
        even = np.linspace(band[0], band[1], options.num_mel_bins + 2)
        edges = vtln_warp_hz(warp_angles(even, -options.all_pass_factor) / to_angle, options, filter_warp)
        filters = triangular_filters(grid, warp_angles(to_angle * edges, grid_factor))
    else:
        filters = triangular_filters(hz_to_mel(hz), hz_to_mel(filter_edges_hz(options, filter_warp)))
    # Each point counts for the FFT bins that it spans, which puts the energies on Kaldi's scale.
    bins_per_point = warp_derivative(grid, -factor) * options.fft_size / (2 * intervals)
    return (filters * bins_per_point[:, None]).astype(np.float32)
