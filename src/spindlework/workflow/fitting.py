"""Calibration as a review offers it: fitted settings that can be applied, plotted or kept as a recipe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from spindlework.analysis.calibration import Calibration, Sample, calibrate
from spindlework.core.errors import OrderError, SettingError
from spindlework.detect.spike_count import SpikeCount
from spindlework.io.files import PathLike, output_path
from spindlework.report.plots import PICTURE_ENDINGS, new_figure, save_figure
from spindlework.workflow.importing import events_for
from spindlework.workflow.recipe import Recipe
from spindlework.workflow.review import Review, timeline_of
from spindlework.workflow.steps import Detect, Step


@dataclass(frozen=True, kw_only=True)
class Fit(Calibration):
    """The result of `Review.calibrate`. `before` and `after` have `.precision`, `.recall` and `.f1`."""

    _review: Review = field(repr=False)

    def apply(self) -> None:
        """Give the review the fitted settings, and replay its later steps."""
        if self.changed:
            timeline_of(self._review).rewrite(0, self._steps(), new=1)

    def to_recipe(self, path: PathLike | None = None) -> str:
        """The review's recipe with the fitted settings, as TOML. With `path`, it is also written there."""
        return self._review.session._export(Recipe.of(self._review, self._steps()).to_toml(), path, ".toml")

    def to_plot(self, path: PathLike, dpi: float = 200) -> Path:
        """Draw precision and recall against the threshold, as PNG, SVG or PDF."""
        from spindlework.report.calibration_plot import draw_calibration

        target, figure = output_path(path, PICTURE_ENDINGS, self._review.session._inputs()), new_figure(7, 4.5)
        draw_calibration(figure.subplots(), self)
        save_figure(figure, target, dpi)
        return target

    def _steps(self) -> list[Step]:
        timeline = timeline_of(self._review)
        steps, index = timeline.steps, timeline.index_of("refine")
        steps[0] = replace(_detection(self._review), detector=self.detector)
        if self.refine is not None and index is not None:
            steps[index] = self.refine
        return steps


def fit(review: Review, marked: Sequence[tuple[Any, ...]], label: str | None) -> Fit:
    """Each item is (review, marks, complete), of which the last two may be left out."""
    detection, timeline = _detection(review), timeline_of(review)
    index = timeline.index_of("refine")
    refine = None if index is None or timeline.nodes[index].outcome.problem else timeline.steps[index]
    samples = []
    for item in marked:
        other, marks, complete = (*(item if isinstance(item, tuple | list) else (item,)), None, None)[:3]
        if not isinstance(other, Review):
            raise SettingError("Give each other recording as (review, marks, complete).")
        if marks is None and complete is None:
            raise SettingError(
                "Say in which stretch you have corrected every event: complete=(start, stop), in seconds."
            )
        events = timeline_of(other).state.events if marks is None else events_for(other, marks, label)[0]
        own = timeline_of(other)
        first = own.steps[0] if own.head else None
        selection = first.selection if isinstance(first, Detect) else replace(detection.selection, time_range=None)
        measurement = own.engine.run(Detect(detection.detector, selection), None).measurement
        assert measurement is not None
        samples.append(Sample(measurement, events, complete))
    found = calibrate(samples, detection.detector, refine if isinstance(refine, SpikeCount) else None)
    return Fit(**{one.name: getattr(found, one.name) for one in fields(Calibration)}, _review=review)


def _detection(review: Review) -> Detect:
    first = next(iter(timeline_of(review).steps), None)
    if not isinstance(first, Detect):
        raise OrderError("Calibration fits the settings of a detection. Run Detect first.")
    return first
