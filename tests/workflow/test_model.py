"""Any sequence of steps, undo, redo, save and reopen, against a model that is a list of sets."""

import tempfile
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule
from reviewing import spans_of
from synthetic import bursts

import spindlework as sw

RECORDING = sw.Recording.from_array(bursts([], seconds=40, rate=64), 64, ["C3"])
START = [(2, 3), (6, 8), (12, 13), (20, 24)]
times = st.integers(0, 34)
lengths = st.integers(1, 5)


def fused(spans):
    result = []
    for start, end in sorted(spans):
        if result and start < result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        else:
            result.append((start, end))
    return result


class Reviewing(RuleBasedStateMachine):
    """A version is the list of the events after each step."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.file = Path(self.folder.name) / "work.json"
        self.open()
        self.review.import_events(sw.Events([start for start, _ in START], [end - start for start, end in START]))
        self.versions, self.undone = [[START]], []
        self.save()

    def open(self):
        self.review = sw.Session(RECORDING, saved=self.file).review()

    @property
    def spans(self):
        return self.versions[-1][-1]

    def take(self, spans):
        self.versions.append([*self.versions[-1], fused(spans)])
        self.undone = []

    @rule(start=times, length=lengths)
    def add(self, start, length):
        self.review.add(start, start + length)
        self.take([*self.spans, (start, start + length)])

    @rule(start=times, length=lengths)
    def delete_range(self, start, length):
        self.review.delete_range(start, start + length)
        self.take([span for span in self.spans if span[1] <= start or span[0] >= start + length])

    @rule(pick=times, edit=st.sampled_from(["delete", "merge", "move", "confirm"]), length=lengths)
    def edit_one(self, pick, edit, length):
        if len(self.spans) < 2:
            return
        index = pick % (len(self.spans) - 1)
        (start, end), following = self.spans[index : index + 2]
        others = [span for span in self.spans if span != (start, end)]
        if edit == "delete":
            self.review.delete(start + 0.5)
        elif edit == "merge":
            self.review.merge_next(start + 0.5)
        elif edit == "move":
            self.review.move(start + 0.5, end=start + length)
        else:
            self.review.confirm(start + 0.5)
        ends = {"merge": following[1], "move": start + length, "confirm": end}
        self.take([*others, *([(start, ends[edit])] if edit in ends else [])])

    @rule()
    def refine_that_rejects_none(self):
        self.review.refine(min_spikes=0)
        self.take(self.spans)

    @rule()
    def replay(self):
        self.review.replay()
        self.versions, self.undone = [*self.versions, self.versions[-1]], []

    @rule()
    def undo(self):
        if len(self.versions) > 1:
            assert self.review.undo()
            self.undone.append(self.versions.pop())

    @rule()
    def redo(self):
        assert self.review.redo() == bool(self.undone)
        self.versions += self.undone[-1:]
        del self.undone[-1:]

    @rule()
    def save(self):
        self.review.session.save()
        self.saved = self.versions[-1]

    @rule()
    def reopen(self):
        self.open()
        self.versions, self.undone = [self.saved[: count + 1] for count in range(len(self.saved))], []

    @invariant()
    def agrees(self):
        assert spans_of(self.review) == self.spans

    def teardown(self):
        scope = {"recording": RECORDING}
        exec(self.review.to_script().replace("result = ", "# "), scope)
        assert scope["review"].events == self.review.events
        self.folder.cleanup()


TestReviewing = Reviewing.TestCase
TestReviewing.settings = settings(stateful_step_count=60, max_examples=25)
