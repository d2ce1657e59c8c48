"""YASA's classifier as it is run here: by hand on small cases, and beside YASA itself."""

import sys
import warnings
import zlib

import numpy as np
import pytest

import spindlework as sw
from spindlework.demo.night import synthetic_night
from spindlework.detect.staging import human
from spindlework.detect.staging.human_features import in_context, of_epochs
from spindlework.detect.staging.trees import Trees


def model(*trees, classes=2, names="a b"):
    """Each tree is its columns, thresholds, left and right branches, and leaves."""
    text = f"tree\nversion=v3\nnum_class={classes}\nobjective=multiclass num_class:{classes}\nfeature_names={names}\n"
    for tree in trees:
        titles = "split_feature", "threshold", "left_child", "right_child", "leaf_value"
        text += f"\nnum_leaves={len(tree[4].split())}\ndecision_type={' '.join('2' for _ in tree[0].split())}\n"
        text += "".join(f"{title}={values}\n" for title, values in zip(titles, tree, strict=True))
    return f"{text}\nend of trees".encode()


def test_trees_add_up_their_leaves_for_each_class():
    deep, shallow = ("0 1", "1 -5", "-1 -2", "1 -3", "1 2 3"), ("1", "0", "-1", "-2", "0.5 0.25")
    trees = Trees.parse(b"other bytes" + model(deep, shallow, shallow, shallow))
    rows = np.array([[1, 9], [1.5, -5], [1.5, -4], [2, np.nan]] * 20)
    # The second class gets the shallow tree twice, so it leads by that tree's leaf less the deep one's.
    leads = np.array([0.25 - 1, 0.5 - 2, 0.5 - 3, 0.5 - 3] * 20)
    np.testing.assert_allclose(trees.probabilities(rows)[:, 1], 1 / (1 + np.exp(-leads)))


@pytest.mark.parametrize(("ours", "other"), [(b"type=2", b"type=1"), (b"=multiclass ", b"=binary "), (b"tree\n", b"")])
def test_other_kinds_of_trees_are_refused(ours, other):
    with pytest.raises(ValueError, match=r"another kind|not found"):
        Trees.parse(model(("0", "0", "-1", "-2", "0 1")).replace(ours, other))


def test_the_features_of_a_sine():
    found = of_epochs(40 * np.sin(2 * np.pi * 6 * np.arange(3000)[None] / 100 + 0.1))
    expected = {"std": 40 / 2**0.5, "kurt": -1.5, "nzc": 359, "hmob": 2 * np.sin(np.pi * 0.06), "hcomp": 1}
    bias = sum((-1) ** k / (k + 1) for k in range(11))  # of the median of 11 segments of noise, which Welch's undoes
    expected |= {"theta": 1, "abspow": 800 / bias}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, rel=1e-3)


def test_the_context_of_a_ramp():
    found = in_context({"x": np.arange(201.0)})
    # Both averages run from the 10th to the 190th epoch between their 5th and 95th percentiles.
    assert [found[f"x_{name}_norm"][145] for name in ("c7min", "p2min")] == pytest.approx([45 / 180] * 2)
    assert (found["time_hour"][120], found["time_norm"][50]) == (1, 0.25)


@pytest.fixture
def louder_after_a_gap():
    times = np.arange(256 * 610) / 256
    millivolts = np.where(times < 300, 0.04, 0.06) * np.sin(2 * np.pi * 5 * times)
    millivolts[(times >= 60) & (times < 120)] = np.nan
    return sw.Session(sw.Recording.from_array(millivolts, 256, ["C3"], unit="mV"))


@pytest.fixture
def classifier(tmp_path, monkeypatch):
    """Where the classifier of a stand-in for YASA would lie. The package fails if it is imported."""
    (tmp_path / "yasa" / "classifiers").mkdir(parents=True)
    (tmp_path / "yasa" / "__init__.py").write_text("raise SystemExit", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "yasa", raising=False)
    return tmp_path / "yasa" / "classifiers" / "clf_eeg_lgb_0.5.0.joblib"


def test_the_classifier_gets_microvolts_in_whole_epochs_and_no_gap(louder_after_a_gap, classifier):
    leaves = "0 0", "0 0", "0 9", "0 0", "9 0"  # N3 if the SD passes 35 µV, and else W
    trees = (("0", "35", "-1", "-2", values) for values in leaves)
    classifier.write_bytes(zlib.compress(model(*trees, classes=5, names="eeg_std")))
    with pytest.warns(sw.SpindleworkWarning, match="2 epochs unscored"):
        louder_after_a_gap.stage("human")
    assert (
        louder_after_a_gap.scoring.epochs["Stage"][:20].tolist()
        == ["W"] * 2 + ["Unscored"] * 2 + ["W"] * 6 + ["N3"] * 10
    )


def test_a_missing_or_damaged_classifier_is_named(louder_after_a_gap, classifier, monkeypatch):
    for content in (None, b"not compressed", zlib.compress(b"no trees")):
        if content:
            classifier.write_bytes(content)
        with pytest.raises(sw.SpindleworkError, match=r"0\.5\.0\.joblib, which is missing or damaged.*\[staging\]"):
            louder_after_a_gap.stage("human")
    monkeypatch.setitem(sys.modules, "yasa", None)
    with pytest.raises(sw.SpindleworkError, match=r"needs YASA, which is not installed.*\[staging\]"):
        louder_after_a_gap.stage("human")


def assert_as_yasa(eeg, roles):
    """Some epochs are left out, and the rest take more than one piece."""
    yasa, mne = pytest.importorskip("yasa"), pytest.importorskip("mne")
    whole = np.arange(len(eeg) // 3000) % 70 != 5
    signals = {"eeg": eeg, "eog": eeg[::-1], "emg": np.gradient(eeg)}
    waveforms = sw.Recording.from_array([signals[role] for role in roles], 100, roles).channels
    volts = [signals[role][: 3000 * len(whole)][np.repeat(whole, 3000)] * 1e-6 for role in roles]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the classifier was stored by an older scikit-learn
        raw = mne.io.RawArray(volts, mne.create_info(roles, 100, roles), verbose="error")
        staging = yasa.SleepStaging(raw, **{f"{role}_name": role for role in roles})
        theirs, probabilities = staging.get_features(), staging.predict().proba

    ours = human.features_of(waveforms, np.flatnonzero(whole))
    for name in theirs:
        # In YASA, rounding decides whether the first and the last sample are crossings.
        slack = 1e-6 if "nzc" not in name else 1 if name.endswith("nzc") else 0.01
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-6, atol=slack, err_msg=name)
    trees = human.trained_trees(roles)
    np.testing.assert_allclose(
        trees.probabilities(theirs[trees.features].to_numpy(float)), probabilities[["N1", "N2", "N3", "REM", "WAKE"]]
    )
    found, expected = (
        human.classify(waveforms, whole)[whole],
        probabilities[["WAKE", "N1", "N2", "N3", "REM"]].to_numpy(),
    )
    np.testing.assert_array_equal(found.argmax(axis=1), expected.argmax(axis=1))


@pytest.mark.parametrize("roles", [["eeg"], ["eeg", "eog"], ["eeg", "emg"], ["eeg", "eog", "emg"]])
def test_a_synthetic_night_is_staged_as_by_yasa(roles):
    assert_as_yasa(synthetic_night(1.1, 100, 0).recording.channels["C3"].read(), roles)


def test_a_real_night_is_staged_as_by_yasa(data):
    assert_as_yasa(sw.read_recording(data / "staging" / "human_83min.edf").channels["EEG"].read(), ["eeg"])
