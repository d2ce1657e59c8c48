"""The public interface is a promise. interface.txt lists it; add to that file, and never change a line of it."""

import argparse
import inspect
from pathlib import Path

import spindlework as sw
from spindlework.analysis.agreement import Agreement
from spindlework.analysis.epochs import Analysis
from spindlework.cli.program import build_parser
from spindlework.core.intervals import Intervals
from spindlework.core.table import Table
from spindlework.core.waveform import Waveform
from spindlework.detect import registry
from spindlework.detect.artifacts import ArtifactDetector
from spindlework.detect.baseline import Baseline
from spindlework.detect.spike_count import SpikeCount
from spindlework.dsp.derivation import Derivation
from spindlework.report.result import Result
from spindlework.ui import Workbench
from spindlework.workflow.fitting import Fit
from spindlework.workflow.review import Preview
from spindlework.workflow.scoring import Scoring
from spindlework.workflow.selection import Selection

WHOLLY_PUBLIC = (sw.Session, sw.Review, Result, Workbench)
PARTLY_PUBLIC = {
    sw.Events: "__init__ onset duration end middle label channel origin to_dataframe",
    sw.Hypnogram: "__init__ from_epochs bouts stages stage_at statistics",
    sw.Recording: "from_array channels markers annotations format start duration",
    Waveform: "read times runs",
    Intervals: "starts stops total",
    Table: "rows to_dataframe",
    Preview: "apply cancel",
    Fit: "apply to_recipe to_plot before after changed",
    Agreement: "precision recall f1 kappa onset_errors duration_errors only_found only_reference disagreements",
    Scoring: "hypnogram poor cycles annotations stage_length load score mark_poor mark_cycle delete_cycle annotate "
    "delete_annotation import_annotations export_hypnogram export_statistics export_figure export_annotations "
    "undo redo",
}


def called(name, thing):
    if not callable(thing) or inspect.isclass(thing):
        return name
    signature = inspect.signature(thing)
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values() if one.name != "self"]
    bare = [one for one in bare if not one.name.startswith("_")]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def python_names():
    yield from (called(f"sw.{name}", getattr(sw, name)) for name in sw.__all__)
    members = {kind: ["__init__", *(name for name in dir(kind) if name[0] != "_")] for kind in WHOLLY_PUBLIC}
    for made_by_us in (sw.Review, Result):
        members[made_by_us].remove("__init__")
    for kind, names in (members | {kind: text.split() for kind, text in PARTLY_PUBLIC.items()}).items():
        fields = getattr(kind, "__dataclass_fields__", ())
        yield from (
            called(f"{kind.__name__}.{name}", None if name in fields else getattr(kind, name)) for name in names
        )


def commands():
    (chooser,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    for name, parser in chooser.choices.items():
        for action in parser._actions[1:]:
            yield f"spindlework {name} {' '.join(action.option_strings) or action.metavar}"


def settings():
    stages = {"detect": Selection, "refine": SpikeCount, "duration": Baseline, "analyse": Analysis}
    methods = {name: registry.method(name) for name in registry._BUILT_IN}
    for part, record in (stages | {"derive": Derivation, "artifacts": ArtifactDetector} | methods).items():
        yield from (f"{part}.{name} = {one.show(one.default)}".strip() for name, one in record.describe().items())


def interface():
    return [*python_names(), *commands(), *settings()]


def test_the_interface_is_as_promised():
    promised = set(Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines())
    assert sorted(promised - set(interface())) == [], "users' programs rely on these"
    assert sorted(set(interface()) - promised) == [], "these are new: make them private, or add them to interface.txt"
