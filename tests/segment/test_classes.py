import numpy as np
import pytest
from scipy.stats import entropy

from kaldi_plugins import InputError
from kaldi_plugins.segment import Label
from kaldi_plugins.segment.classes import BASE_CLASSES, BaseClass, load_partition, load_questions
from kaldi_plugins.segment.gmm.model import SoundClass
from kaldi_plugins.segment.gmm.training import confusable_groups
from kaldi_plugins.segment.gmm.tree import grow_tree

MAN, WOMAN = BaseClass("M", "clear", "-"), BaseClass("F", "clear", "-")
CALLER, MUSIC = BaseClass("M", "telephone", "-"), BaseClass("-", "clear", "music")
COUNTS = {
    MAN: np.array([4000.0, 3000, 0, 10]),
    WOMAN: np.array([3000.0, 4000, 0, 10]),
    CALLER: np.array([0.0, 0, 2500, 10]),
}


def groups(partition, bases):
    return {
        frozenset(b for b in bases if partition.class_of[b] == partition.class_of[base]) for base in bases
    }


def test_the_tree_takes_the_split_of_most_gain():
    tree = grow_tree(COUNTS, load_questions("with-sex"), 2, 2000)
    assert groups(tree, COUNTS) == {frozenset([MAN, WOMAN]), frozenset([CALLER])}
    parts = sum(COUNTS.values()), COUNTS[MAN] + COUNTS[WOMAN], COUNTS[CALLER]
    parent, wide, narrow = (counts.sum() * entropy(counts) for counts in parts)
    assert f"gain {parent - wide - narrow:.0f}" in tree.description
    assert tree.class_of.keys() == set(BASE_CLASSES)


def test_no_side_of_a_split_has_too_few_frames():
    tree = grow_tree(COUNTS, load_questions("with-sex"), 9, 3000)
    assert groups(tree, COUNTS) == {frozenset([MAN, CALLER]), frozenset([WOMAN])}


def test_the_second_question_set_never_parts_men_from_women():
    for question in load_questions("without-sex"):
        men, women = ({base[1:] for base in question.members if base.sex == sex} for sex in "MF")
        assert men == women
    assert len(groups(grow_tree(COUNTS, load_questions("without-sex"), 9, 2000), COUNTS)) == 2


def test_music_is_parted_from_speech_however_little_it_gains():
    counts = COUNTS | {MUSIC: COUNTS[MAN] / 20}
    assert frozenset([MUSIC]) in groups(grow_tree(counts, load_questions("with-sex"), 2, 2000), counts)


@pytest.mark.parametrize(
    ("label", "name"),  # from the table that ends the thesis's Appendix A
    [
        (("M", "clear", ("speech",)), "H2"),
        (("M", "clear", ("music", "speech")), "H3"),
        (("-", "clear", ()), "H1"),
        (("-", "clear", ("music",)), "H4"),
        (("F", "distorted", ()), "H5"),
        (("M", "distorted", ("speech",)), "H6"),
        (("M", "distorted", ("music",)), "H7"),
        (("F", "telephone", ()), "H8"),
        (("M", "telephone", ("noise",)), "H9"),
    ],
)
def test_the_manual_classes_are_those_of_the_thesis(label, name):
    assert load_partition("thesis").class_of[BaseClass.of(Label(0, 1, *label))] == name


@pytest.mark.parametrize(
    ("load", "text", "message"),
    [
        (load_questions, "M * *\nM phone *\n", "file:2: 'phone' is not a known channel"),
        (load_questions, "M *  # short\n", "file:1: expected a pattern"),
        (load_questions, "# nothing\n", "holds no patterns"),
        (load_partition, "men M * *\n", "no class takes 'F clear -'"),
        (load_partition, "a+b * * *\n", "file:1: a class cannot"),
    ],
)
def test_bad_patterns_are_refused(workdir, load, text, message):
    (workdir / "file").write_text(text)
    with pytest.raises(InputError, match=message):
        load("file")


def test_only_confused_classes_of_one_kind_are_merged():
    classes = [SoundClass(name, "music" if name == "e" else "wideband", None, 0.2) for name in "abcde"]
    confusions = 10 * np.eye(5)
    confusions[0, 1] = confusions[3, 1] = confusions[2, 4] = 8
    confusions[0, 2] = 1
    assert confusable_groups(classes, confusions, 0.2) == "a+b+d"
