"""The window for real: on a virtual screen, with a window manager, driven by xdotool."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from dreams import excerpts
from openpyxl import load_workbook
from synthetic import write_edf

import spindlework as sw

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ("Xvfb", "xdotool", "openbox"))), reason="needs Xvfb, xdotool and openbox"
)


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_for(probe, what):
    deadline = time.monotonic() + 90
    while not (found := probe()):
        assert time.monotonic() < deadline, f"never saw {what()}"
        time.sleep(0.05)
    return found


class Screen:
    def __init__(self, environment, state_file):
        self.environment, self.state_file = environment, state_file

    def do(self, *arguments):
        command = ["xdotool", *map(str, arguments)]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=60).stdout.strip()

    @property
    def state(self):
        return json.loads(self.state_file.read_bytes()) if self.state_file.exists() else {"places": {}}

    def until(self, **expected):
        def met():
            state = self.state
            return all(
                want(state.get(key)) if callable(want) else state.get(key) == want for key, want in expected.items()
            )

        wait_for(met, lambda: f"{expected} in {self.state}")

    def focus_is(self, title):
        wait_for(lambda: title in self.do("getactivewindow", "getwindowname"), lambda: f"a window called {title}")

    def activate(self, title):
        """A window manager that is still starting doesn't always give a new window the focus."""

        def active():
            self.do("search", "--name", title, "windowactivate", "%@")
            return title in self.do("getactivewindow", "getwindowname")

        wait_for(active, lambda: f"a window called {title}")

    def answer_dialog(self, title, text):
        """Tk's file dialog has the focus a moment before its field takes keys, so the first try can be lost."""
        self.focus_is(title)
        for _ in range(5):
            time.sleep(0.5)
            self.do("key", "Home", "shift+End")
            self.do("type", text)
            self.do("key", "Return")
            for _ in range(100):
                time.sleep(0.05)
                if "Spindlework" in self.do("getactivewindow", "getwindowname"):
                    return

    def place(self, name):
        self.until(places=lambda places: name in places)
        return self.state["places"][name]

    def click(self, name, button=1):
        self.do("mousemove", *self.place(name), "click", button)


@pytest.fixture
def screen(tmp_path):
    with ExitStack() as stack:
        quiet = {"stderr": subprocess.DEVNULL}
        # Without -noreset the server restarts whenever an early xdotool is its last client to leave.
        command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "1366x768x24"]
        server = stack.enter_context(running(*command, stdout=subprocess.PIPE, **quiet))
        environment = os.environ | {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
        environment |= {"XDG_CONFIG_HOME": str(tmp_path / "config")}  # where Qt's file dialog keeps its history
        stack.enter_context(running("openbox", "--sm-disable", env=environment, stdout=subprocess.DEVNULL, **quiet))
        screen = Screen(environment, tmp_path / "state.json")
        wait_for(lambda: screen.do("get_num_desktops"), lambda: "the window manager")
        yield screen


@pytest.mark.parametrize(("backend", "toolkit"), [("TkAgg", "_tkinter"), ("QtAgg", "PySide6")])
def test_a_review_from_the_file_dialog_to_the_close_button(screen, burst_file, tmp_path, backend, toolkit):
    if importlib.util.find_spec(toolkit) is None:
        pytest.skip(f"{toolkit} is not installed")
    command = sys.executable, Path(__file__).parents[1] / "real_window.py", screen.state_file
    log = tmp_path / "errors.txt"
    with (
        log.open("wb") as errors,
        running(*command, env=screen.environment | {"MPLBACKEND": backend}, stderr=errors) as program,
    ):
        screen.activate("Spindlework")
        screen.until(size=lambda size: size and size[0] <= 1366 and size[1] <= 768, places=bool)
        screen.do("key", "ctrl+o")
        screen.answer_dialog("Open a recording", burst_file)
        screen.until(panel="open")
        screen.focus_is("bursts.edf")
        screen.click("Spindles, as in Spike2")
        screen.do("key", "Return")
        screen.until(panel="detect", events=6)

        x, y = screen.place("Threshold cursor")
        screen.do("mousemove", x, y, "mousedown", 1, "mousemove", x, y - 30, "mousemove", x, 60)
        screen.until(events=0)  # while the button is still down
        screen.do("mouseup", 1)
        screen.click("Threshold")
        screen.do("type", "1.5")
        screen.do("key", "Tab")
        screen.until(events=6)
        screen.do("type", "q")  # into the next field, so that it neither fits nor quits
        screen.do("key", "Escape")
        screen.click("signal lane", button=5)
        screen.until(start=30)
        screen.do("key", "greater")
        screen.until(start=60)

        screen.do("key", "Return")
        screen.until(panel="refine")
        screen.click("Skip")
        screen.until(panel="edit")
        screen.do("key", "q", "Home", "Delete", "m", "End", "Delete", "ctrl+z", "ctrl+shift+z")
        screen.until(events=3, status=lambda status: status.startswith("Redid"))
        screen.do("key", "ctrl+z")
        screen.until(events=4, status=lambda status: status.startswith("Undid"), up_to_date=True)
        for panel in ("duration", "analyse", "export"):
            screen.do("key", "Return")
            screen.until(panel=panel)
        screen.do("key", "Return")
        screen.until(status=lambda status: status.startswith("Saved"))
        screen.do("key", "alt+F4")
        assert program.wait(60) == 0
    assert "Traceback" not in log.read_text(encoding="utf-8")
    review = sw.Session(burst_file).review("C3")
    assert review.events.onset == pytest.approx([20, 40, 70, 100], abs=0.2)
    assert "threshold_sd=1.5" in review.to_script()
    assert load_workbook(tmp_path / "bursts_C3_spindle.xlsx")["Events"].max_row == 5


def test_pressing_only_enter_ends_in_a_workbook_no_worse_than_the_detection(screen, data, tmp_path):
    pytest.importorskip("_tkinter")
    excerpt = excerpts(data)[1]
    path = write_edf(tmp_path / "night.edf", {"C3": excerpt.signal.read(0, 1800)}, round(excerpt.signal.rate))
    sw.write_hypnogram(excerpt.hypnogram, tmp_path / "night_hypnogram.tsv")
    command = sys.executable, "-m", "spindlework", "review", path
    with running(*command, env=screen.environment | {"MPLBACKEND": "TkAgg"}):
        screen.activate("night.edf")
        workbook = tmp_path / "night_C3_spindle.xlsx"
        wait_for(lambda: workbook.exists() or (screen.do("key", "Return"), time.sleep(0.5))[1], lambda: "a workbook")
    titles, *rows = load_workbook(workbook)["Events"].values
    written = sw.Events(*([row[titles.index(title)] for row in rows] for title in ("Onset (s)", "Duration (s)")))
    review = sw.Session(path).review("C3")
    assert [line.split(":")[0] for line in review.history] == ["Detect", "Refine", "Duration"]
    while len(review.history) > 1:
        review.undo()
    assert excerpt.count(written).f1 >= excerpt.count(review.events).f1 > 0.6
