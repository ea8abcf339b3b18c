"""The sheet's figures, against counts that are easy to follow by hand."""

import numpy as np
import pytest

from kaldi_plugins.report.aurora2_sheet import SNRS, make_sheets, write_sheets
from kaldi_plugins.report.results import Corpus
from kaldi_plugins.report.scores import Scores
from kaldi_plugins.report.systems import System

ERRORS = {"A_subway": 10, "A_babble": 30, "B_street": 40, "C_subway": 50}
BASELINE, BETTER = System("baseline", "Baseline"), System("better", "50% & more")


def scores(share, without=None):
    """Of 100 words. A noise's errors rise by 2 at each step of the SNR, and are ERRORS at 10 dB."""
    errors = {"A_clean": 2, "C_clean": 4}
    for noise, middle in ERRORS.items():
        errors |= {f"{noise}_{snr}": middle + 2 * (step - 2) for step, snr in enumerate(SNRS)}
    errors.pop(without, None)
    return Scores(list(errors), share * np.array([[*errors.values()]]), np.full((1, len(errors)), 100), [""])


def test_the_sets_are_weighted_and_the_gain_is_a_share_of_the_errors():
    sheet = make_sheets({BASELINE: scores(1), BETTER: scores(0.25)})[BETTER]
    assert sheet.header[1:5] == ["A: subway", "A: babble", "A: mean", "B: street"]
    assert sheet.rows["Average"][-1] == pytest.approx(100 - (0.4 * 20 + 0.4 * 40 + 0.2 * 50) / 4)
    assert sheet.rows["Clean"][-1] == pytest.approx(100 - (0.8 * 2 + 0.2 * 4) / 4)
    assert sheet.rows["-5 dB"][0] == pytest.approx(100 - 16 / 4)
    np.testing.assert_allclose(sheet.rows["Gain over Baseline"], 75)


def test_a_missing_condition_leaves_no_average_that_would_hide_it():
    sheet = make_sheets({BASELINE: scores(1, without="B_street_0")})[BASELINE]
    assert sheet.cells[-1] == ["Average", "90.00", "70.00", "80.00", "-", "-", "50.00", "50.00", "-"]


def test_the_three_files_hold_the_same_figures(tmp_path):
    sheets = make_sheets({BASELINE: scores(1), BETTER: scores(0.25)})
    write_sheets(tmp_path / "sheet", sheets, Corpus("toy", "Measured on toy_words."))
    md, tsv, tex = ((tmp_path / f"sheet.{ending}").read_text() for ending in ("md", "tsv", "tex"))
    average = ["Average", "97.50", "92.50", "95.00", "90.00", "90.00", "87.50", "87.50", "91.50"]
    assert "|".join(average) in md.replace(" ", "")
    assert "\t".join(["toy", "better", *average]) in tsv.splitlines()
    assert " & ".join(average) in tex
    assert r"\caption{50\% \& more: word accuracy (\%). Measured on toy\_words.}" in tex
