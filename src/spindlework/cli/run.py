"""`spindlework run`: the stages with no window."""

import re
from pathlib import Path

from spindlework.analysis.kinds.registry import ANALYSES
from spindlework.api.review import Review, analyse_reviews
from spindlework.api.session import Session
from spindlework.cli import options
from spindlework.cli.options import Arguments, WrongCall
from spindlework.core.errors import OrderError
from spindlework.core.notices import warn
from spindlework.core.text import printable
from spindlework.io.events import EVENT_FORMATS, write_events
from spindlework.io.export import export_path
from spindlework.io.files import as_path, output_path, require_writable
from spindlework.io.outputs import chosen_format
from spindlework.report.gathering import MeasuredAhead
from spindlework.report.plots import PICTURE_ENDINGS
from spindlework.report.result import EVENT_ENDINGS, TABLE_TITLES, Result, csv_path
from spindlework.report.script import export_script, export_text
from spindlework.review.cautions import Place, cautions
from spindlework.review.history import FactId
from spindlework.review.selection import Selection
from spindlework.session.reviews import with_channels
from spindlework.session.saved import reported, warn_if_passed_over
from spindlework.session.storage.file import is_session_file

_EXAMPLES = """night.edf --preset human-spindle --hypnogram night.txt --channel C3 --out night.xlsx
    night.smrx --channel "EEG 1" --preset rodent-spindle --set refine --set duration --events night.tsv
    rat.smr --preset rodent-spike-wave --set detect.threshold=4 --epoch 3600 --out rat.xlsx
    night.edf --method lacourse2018 --exclude-artifacts --out night.xlsx
    night.edf --reviewed --out night.xlsx --export night_reviewed.smr"""


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "run", run, "Run the stages with no window, and write the results.", _EXAMPLES
    )
    parser.add_argument("file", metavar="FILE", help="the recording")
    options.add_recipe_flags(parser)
    group = parser.add_argument_group("in place of a detection")
    group.add_argument("--import-events", metavar="FILE", help="start from events marked elsewhere")
    group.add_argument("--label", metavar="NAME", help='which of its events to take ("*" for all)')
    group.add_argument("--reviewed", action="store_true", help="export the saved reviews as they are, edits included")
    group = parser.add_argument_group("what to write")
    group.add_argument("--out", metavar="FILE.xlsx", help="the workbook; or FILE.csv, for one file per table")
    group.add_argument("--events", metavar="FILE.tsv", help="the events, as a BIDS table or in the ending's format")
    group.add_argument("--events-format", metavar="NAME", help="another format for --events, such as spike2")
    group.add_argument("--artifact-events", metavar="FILE.tsv", help="the artifacts, labelled by detector")
    group.add_argument("--export", metavar="FILE.smr", help="signals, events and stages, for Spike2; or FILE.edf")
    group.add_argument("--export-channel", metavar="NAME", action="append", help="a signal for it (default: all)")
    group.add_argument("--plots", metavar="FILE.png", help="both plots, as PNG, SVG or PDF")
    group.add_argument("--save-recipe", metavar="FILE.toml", help="the settings, for --recipe")
    group.add_argument("--save-script", metavar="FILE.py", help="Python that does the same")
    group.add_argument("--save-session", action="store_true", help="the work, to go on with in the window")
    options.add_reading_flags(parser)
    options.add_session_flags(parser)


def run(arguments: Arguments) -> None:
    reviewed = arguments.reviewed = arguments.reviewed or is_session_file(as_path(arguments.file))
    _check_call(arguments)
    recipe = options.recipe_from(arguments)
    given = options.session_options(arguments)
    session = Session(arguments.file, saved=arguments.session, reopen=reviewed, recover=arguments.recover, **given)
    _check_outputs(arguments, session)
    ahead = MeasuredAhead(recipe.analysis)
    if reviewed:
        reviews = _saved_reviews(session, arguments)
    else:
        if not arguments.save_session:
            warn_if_passed_over(session.recording.path, "To export it, edits included, give --reviewed.")
        base = session.workspace.state
        state, keys = recipe.apply(base, imported=arguments.import_events, label=arguments.label, then=ahead.measure)
        session.workspace.commit("Apply the recipe", base, state)
        reviews = [session.review(key.channel, key.event_type) for key in keys]
    result = analyse_reviews(reviews, recipe.analysis, recipe.analysis.time_range, as_saved=True, ahead=ahead)
    settings = (reviews[0].to_recipe() if reviewed else recipe.to_toml()) if arguments.save_recipe else ""
    written = [session.save()] if arguments.save_session else []
    written += _write(arguments, session, result, reviews) + _write_settings(arguments, session, reviews, settings)
    print_outcome(result, reviews, written)
    if not written:
        print("Nothing was written. For the workbook, add --out FILE.xlsx.")


def print_outcome(result: Result, reviews: list[Review], written: list[Path]) -> None:
    for page, review in zip(result.pages, reviews, strict=True):
        print(f"{page.subject}: {page.headline}")
        state = review.store.state
        done = state.review(review.key)
        if len(review.history) > 1 or done.nodes[0].outcome.fact(FactId.REMOVED):
            print(f"  {'; '.join(review.history)}")
        for caution in cautions(done, state.hypnogram):
            warn(f"{review.channel}: {caution.text(Place.COMMAND_LINE)}")
    for path in written:
        print(f"Wrote {printable(str(path))}")


def _check_call(arguments: Arguments) -> None:
    given = options.recipe_flags_given(arguments) + ["--import-events"] * bool(arguments.import_events)
    names = [text.partition("=")[0].strip().lower().replace("-", "_").partition(".") for text in arguments.set or ()]
    parts = {re.split("[.=]", text)[0].strip().lower() for text in arguments.set or ()}
    harmless = ["--epoch", "--align-to-clock", "--analysis", "--lights-on", "--lights-off"]
    if arguments.reviewed and parts and parts <= {"analyse", "analyze", *ANALYSES.names()}:
        harmless.append("--set")
    if arguments.reviewed and (clash := [flag for flag in given if flag not in harmless]):
        raise WrongCall(f"Saved reviews are exported as they are, so {clash[0]} has no place here. Leave it out.")
    tuned = any(stage == "detect" and name and name not in Selection.describe() for stage, _, name in names)
    if arguments.import_events and (arguments.method or arguments.preset or tuned or arguments.save_recipe):
        raise WrongCall(
            "--import-events takes the place of a method and its settings, and makes no recipe. Give one or the other."
        )
    if arguments.session and not (arguments.reviewed or arguments.save_session):
        raise WrongCall("--session goes with --reviewed, to export that work, or with --save-session. Add one.")
    pairs = {"label": "import_events", "events_format": "events", "recover": "reviewed", "export_channel": "export"}
    for flag, needed in pairs.items():
        if getattr(arguments, flag) and not getattr(arguments, needed):
            raise WrongCall(f"--{flag} goes with --{needed}. Give both, or neither.".replace("_", "-"))


def _check_outputs(arguments: Arguments, session: Session) -> None:
    """Before the work, so that a slip in a name costs no time and leaves no half set of outputs."""
    given = (arguments.recipe, arguments.import_events, arguments.positions)
    inputs = [*session.workspace.state.inputs, *(as_path(name) for name in given if name)]
    endings = {"out": (".xlsx", ".csv"), "events": EVENT_ENDINGS, "artifact_events": EVENT_ENDINGS}
    endings |= {"plots": PICTURE_ENDINGS, "save_recipe": (".toml",), "save_script": (".py",)}
    names = [(name, allowed) for flag, allowed in endings.items() if (name := getattr(arguments, flag)) is not None]
    if (arguments.out or "").lower().endswith(".csv"):
        names[:1] = [(csv_path(arguments.out, title), (".csv",)) for title in TABLE_TITLES]
    targets = [output_path(name, allowed, inputs) for name, allowed in names]
    if arguments.export is not None:
        targets.append(export_path(arguments.export, inputs))
    if arguments.events:
        chosen_format(arguments.events, arguments.events_format, EVENT_FORMATS, None)
    for target in targets:
        require_writable(target)
        if sum(target.resolve() == other.resolve() for other in targets) > 1:
            raise WrongCall(f"Two outputs would be written to {target}. Give each its own name.")


def _saved_reviews(session: Session, arguments: Arguments) -> list[Review]:
    state = session.workspace.state
    channels = with_channels(state, arguments.channel)[1] if arguments.channel else None
    chosen = reported(state, None, channels, arguments.event_type or "")
    reviews = [session.review(one.review.key.channel, one.review.key.event_type) for one in chosen]
    if not reviews:
        which = " of that channel and event type" if session.reviews else ""
        raise OrderError(f"There is no saved review{which} in {session.path}. Make one with: spindlework review FILE")
    return reviews


def _write(arguments: Arguments, session: Session, result: Result, reviews: list[Review]) -> list[Path]:
    written = []
    if arguments.export:  # first, since it is the one that a format's limits may refuse
        written.append(session.export(arguments.export, channels=arguments.export_channel, reviews=reviews))
    if arguments.out:
        as_csv = arguments.out.lower().endswith(".csv")
        written += result.to_csv(arguments.out) if as_csv else [result.to_excel(arguments.out)]
    if arguments.events:
        written.append(result.to_events(arguments.events, format=arguments.events_format))
    if arguments.artifact_events:
        artifacts = session.artifacts
        if not session.workspace.state.artifact_reviews():
            artifacts = session.detect_artifacts(channels=[review.channel for review in reviews])
        write_events(artifacts, arguments.artifact_events, recording=session.recording)
        written.append(Path(arguments.artifact_events))
    return written + (result.to_plots(arguments.plots) if arguments.plots else [])


def _write_settings(arguments: Arguments, session: Session, reviews: list[Review], recipe: str) -> list[Path]:
    state = session.workspace.state
    export_text(state, recipe, arguments.save_recipe or None, ".toml")
    if arguments.save_script:
        keys = [one.key for one in reviews] if arguments.reviewed else [one.key for one in state.started()]
        export_script(state, keys, arguments.save_script)
    return [Path(name) for name in (arguments.save_recipe, arguments.save_script) if name]
