"""How quickly a real 1600x900 window answers, beside a page turn in MNE's matplotlib browser.

It needs a display, and the mne extra for the ratios:
    xvfb-run -s "-screen 0 1920x1080x24" python scripts/benchmark_window.py
Each time is the median from sending an event until the toolkit has put the finished picture on the screen.
"""

import argparse
import math
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import matplotlib
from matplotlib import pyplot
from matplotlib.backend_bases import KeyEvent
from measuring import as_installed, exit_code, print_machine, report, scratch_folder, write_long_edf

import spindlework as sw
from spindlework.session.storage.file import saved_path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from window_driver import Driver

SIZE, ROUNDS = (1600, 900), 9
# The command itself, which prints a line once its window is drawn and its workers have finished.
WATCHED_COMMAND = """
import faulthandler, os, sys
from spindlework.cli import main
from spindlework.ui.app.window import Window

def go_live(window, go_live=Window.go_live):
    go_live(window)
    window.watch, drawn = window.host.canvas.new_timer(interval=10), []
    draw = window.surface.figure.draw
    window.surface.figure.draw = lambda renderer: drawn.append(draw(renderer))

    def look():
        if drawn and not any(worker.busy for worker in window.jobs.workers):
            print(len(window.surface.targets()), flush=True)
            os._exit(0)

    window.watch.add_callback(look)
    window.watch.start()

Window.go_live = go_live
faulthandler.dump_traceback_later(60, exit=True)
main(sys.argv[1:])
"""


class Timed(Driver):
    """A window on the screen, whose workers run on their threads as they do for a user."""

    def __init__(self, session, clock, **options):
        super().__init__(session, size=None, **options)
        self.clock = clock
        self.window.go_live()
        self.canvas.manager.show()
        self.canvas.draw()
        self.canvas.flush_events()

    def settle(self):
        while self.jobs.worker.busy or self.jobs.background.busy:
            self.canvas.flush_events()
            time.sleep(0.001)
        self.canvas.flush_events()

    def median(self, act, repeats):
        times = []
        for number in range(repeats):
            self.settle()
            start = self.clock()
            act(number)
            self.settle()
            times.append(self.clock() - start)
        return 1000 * statistics.median(times)

    def drag_steps(self, cursor, repeats):
        x, y = self.target(f"{cursor} cursor").rect.centre
        self.drag((x, y), (x, y - 10), release=False)
        counts = set()

        def step(number):
            self.hover((x, y - 12 - 2 * number))
            counts.add(len(self.picture.scene.events))

        taken = self.median(step, repeats)
        self.release((x, y))
        assert len(counts) > 1, "the drag changed nothing"
        return taken


def mne_browser(path, clock):
    """A function that gives the median ms of some page turns, or None without MNE."""
    try:
        import mne
    except ImportError:
        print("MNE is not installed, so there are no ratios.")
        return None

    mne.set_log_level("error")
    mne.viz.set_browser_backend("matplotlib")
    figure = mne.io.read_raw_edf(path).plot(duration=30, show=False)
    figure.set_size_inches(SIZE[0] / figure.dpi, SIZE[1] / figure.dpi)
    figure.canvas.manager.show()

    def median(repeats):
        times, before = [], figure.mne.t_start
        raise_window(figure)
        for _ in range(repeats + 1):
            figure.canvas.flush_events()
            start = clock()
            KeyEvent("key_press_event", figure.canvas, "shift+right")._process()
            figure.canvas.flush_events()
            times.append(clock() - start)
        assert figure.mne.t_start >= before + 30 * repeats, "MNE's browser did not turn its pages"
        return 1000 * statistics.median(times[1:])

    return median


def raise_window(figure):
    """A covered window takes less drawing."""
    window = figure.canvas.manager.window
    (window.lift if hasattr(window, "lift") else window.raise_)()
    figure.canvas.flush_events()


def starting(name, recording, hypnogram):
    command = [sys.executable, "-c", WATCHED_COMMAND, "review", recording, "--hypnogram", hypnogram]
    environment = as_installed(recording.parent) | {"MPLBACKEND": matplotlib.get_backend()}

    def until_usable(*flags):
        start = time.perf_counter()
        with subprocess.Popen([*command, *flags], stdout=subprocess.PIPE, env=environment) as process:
            assert int(process.stdout.readline()), "the window has no controls"
            taken = time.perf_counter() - start
        saved_path(recording).unlink(missing_ok=True)
        return taken

    report(f"{name}: from the command to a usable window", min(until_usable() for _ in range(4)), "s", at_most=2)
    detected = min(until_usable("--preset", "human-spindle", "--channel", "C3") for _ in range(2))
    report(f"{name}: the same with a preset, whose events are found first", detected, "s")


def one_night(folder, repeats, clock):
    recording, hypnogram = write_long_edf(folder / "night.edf", 8)
    starting("A night", recording, hypnogram)
    peer, window = mne_browser(recording, clock), Timed(sw.Session(recording, hypnogram), clock)
    window.settle()
    window.click(window.at(3000, lane="overview"))
    rounds = []
    for _ in range(ROUNDS):  # in turns, so that both meet the same load
        theirs = peer(5) if peer else math.nan
        raise_window(window.canvas.figure)
        rounds.append((theirs, window.median(lambda _: window.key("pagedown"), repeats)))
    theirs, page = map(statistics.median, zip(*rounds, strict=True))
    report("Page turn", page, "ms", at_most=50)
    if peer:
        report("MNE's browser, one channel: page turn", theirs, "ms")
        report("  times as fast as MNE's", statistics.median(mne / ours for mne, ours in rounds), "x", at_least=8)
        pyplot.close(next(iter(pyplot.get_fignums())))
    figures = {
        "Next event": window.median(lambda _: window.key("right"), repeats),
        "Step of a threshold drag, with the recount": window.drag_steps("Threshold", repeats),
    }
    for name, taken in figures.items():
        report(name, taken, "ms", at_most=50)
        if peer:
            report("  times as fast as MNE's page turn", theirs / taken, "x", at_least=8)
    for zoom in ("30 s", "25 min", "whole night"):
        window.view.show(3000, {"30 s": 30, "25 min": 1500}.get(zoom, 1e9))
        window.key("q")
        clicked = window.median(lambda n: window.click(window.at(1000 + 900 * n, lane="overview")), repeats)
        report(f"{zoom} in view: click in the overview", clicked, "ms", at_most=50)
        spun = window.median(lambda n: window.click(f"Threshold {('up', 'down')[n % 2]}"), repeats)
        report(f"{zoom} in view: click on a spinner, with the recount", spun, "ms", at_most=50)
        window.click("Merge gap")
        report(f"{zoom} in view: typed character", window.median(lambda _: window.key("1"), 8), "ms", at_most=50)
        window.key("escape")
    window.key("z", "enter")
    window.settle()
    report("Step of a spike level drag, with the recount", window.drag_steps("Spike level", repeats), "ms", at_most=50)
    window.key("escape", "home", "right")
    report(
        "Delete an event, with its autosave", window.median(lambda _: window.key("delete"), repeats), "ms", at_most=50
    )
    report(
        "Next event in Edit, with its measures", window.median(lambda _: window.key("right"), repeats), "ms", at_most=50
    )
    window.window.quit()
    return page


def many_events(folder, repeats, clock):
    session = sw.Session(folder / "night.edf", saved=folder / "many.json")
    session.review("C3").import_events(sw.Events([0.57 * number for number in range(50_000)], 0.3))
    window = Timed(session, clock)
    window.key("home", "delete")
    taken = window.median(lambda _: window.key("delete"), repeats)
    report("50,000 events: delete one, with its autosave and the picture", taken, "ms", at_most=50)
    window.window.quit()


def three_days(folder, repeats, clock, night_page):
    recording, hypnogram = write_long_edf(folder / "days.edf", 72, rate=1000)
    starting("72 h at 1 kHz", recording, hypnogram)
    window = Timed(sw.Session(recording, hypnogram), clock)
    page = window.median(lambda _: window.key("pagedown"), repeats)
    report("72 h at 1 kHz: page turn", page, "ms", at_most=50)
    report("  as a multiple of that on one night", page / night_page, "x", at_most=1.25)
    report("72 h at 1 kHz: step of a threshold drag", window.drag_steps("Threshold", repeats), "ms")
    report("72 h at 1 kHz: first view of it all", window.median(lambda _: window.key("z"), 1) / 1000, "s")
    window.key("z")
    window.view.show(0, 6 * 3600)
    report("72 h at 1 kHz: page turn of 6 h", window.median(lambda _: window.key("pagedown"), 9), "ms", at_most=50)
    window.window.quit()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="TkAgg", choices=["TkAgg", "QtAgg"])
    parser.add_argument("--repeats", type=int, default=21)
    parser.add_argument("--short", action="store_true", help="leave out the 72 h recording, which takes 520 MB")
    parser.add_argument("--cpu", action="store_true", help="count this process's CPU time, on a busy machine")
    arguments = parser.parse_args()
    matplotlib.use(arguments.backend)
    clock = time.process_time if arguments.cpu else time.perf_counter
    print_machine()
    print(f"matplotlib {matplotlib.__version__} on {arguments.backend}")
    with scratch_folder() as folder:
        # Both programs remember things about their windows, which should not reach the user's own settings.
        os.environ["SPINDLEWORK_CONFIG_DIR"] = os.environ["_MNE_FAKE_HOME_DIR"] = str(folder)
        page = one_night(folder, arguments.repeats, clock)
        many_events(folder, arguments.repeats, clock)
        if not arguments.short:
            three_days(folder, arguments.repeats, clock, page)
    return exit_code()


if __name__ == "__main__":
    sys.exit(main())
