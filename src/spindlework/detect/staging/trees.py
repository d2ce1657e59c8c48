"""Boosted decision trees, from the text in which LightGBM stores them."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from spindlework.core.arrays import Floats, Ints

_ROWS_AT_ONCE = 32
_PLAIN_SPLIT = 2  # a number is compared, and NaN counts as 0


@dataclass(frozen=True, eq=False)
class Trees:
    """The forks of all trees, and then their leaves. The trees vote for each class in turn."""

    features: list[str]
    classes: int
    roots: Ints
    columns: Ints
    thresholds: Floats
    branches: Ints
    """For each fork, where a value up to its threshold leads, and where a higher one does."""
    leaves: Floats

    @classmethod
    def parse(cls, text: bytes) -> Trees:
        """A ValueError if the text holds no trees, or ones of a kind that is not followed here."""
        text = text[text.index(b"tree\nversion=") : text.index(b"end of trees")]

        def words(name: str) -> bytes:
            return b" ".join(re.findall(b"\n%s=(.*)" % name.encode(), text))

        def whole(name: str) -> Ints:
            return np.fromstring(words(name), np.int64, sep=" ")

        sizes, columns = whole("num_leaves") - 1, whole("split_feature")
        is_plain = np.all(whole("decision_type") == _PLAIN_SPLIT) and not whole("is_linear").any()
        if not (is_plain and words("objective").startswith(b"multiclass ") and sizes.min() > 0):
            raise ValueError("the trees are of another kind")
        roots, tree = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
        # Each tree counts its own forks from 0 up, and its leaves from -1 down. It has one leaf more than forks.
        own = np.array([whole("left_child"), whole("right_child")])
        branches = roots[tree] + np.where(own < 0, len(columns) + tree + ~own, own)
        thresholds, leaves = (np.fromstring(words(name), sep=" ") for name in ("threshold", "leaf_value"))
        names, classes = words("feature_names").decode().split(), int(words("num_class"))
        return cls(names, classes, roots, columns, thresholds, branches.T, leaves)

    def probabilities(self, rows: Floats) -> Floats:
        """Of each class, for rows that hold the `features` in order."""
        from scipy.special import softmax

        rows = np.where(np.isnan(rows), 0, rows)
        parts = np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))
        scores = np.concatenate([self._votes(part).reshape(len(part), -1, self.classes).sum(axis=1) for part in parts])
        return np.asarray(softmax(scores, axis=1))

    def _votes(self, rows: Floats) -> Floats:
        """The value of the leaf that each row reaches in each tree."""
        reached = np.tile(self.roots, len(rows))
        firsts = np.repeat(np.arange(len(rows)) * rows.shape[1], len(self.roots))
        while len(moving := np.flatnonzero(reached < len(self.columns))):
            forks = reached[moving]
            higher = rows.take(firsts[moving] + self.columns[forks]) > self.thresholds[forks]
            reached[moving] = self.branches[forks, higher.astype(np.int64)]
        return self.leaves[reached - len(self.columns)]
