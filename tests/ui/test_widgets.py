import random

import numpy as np
import pytest

import spindlework as sw
from spindlework.ui.widgets import lettering

KEYS = "enter enter escape delete delete m a r left right up down home end q y z t ctrl+z ctrl+y tab 1 5 - >"


def test_a_typed_value_survives_a_click_on_another_control(detecting):
    detecting.click("Preferences", "Page length")
    detecting.key("8")
    detecting.click("Show epoch marks", "Page length")
    assert (detecting.bench.display.page, detecting.bench.display.show_epochs) == (8, False)
    detecting.key("2", "1")
    detecting.click("Page length up")
    assert detecting.bench.display.page == 25


def test_a_field_is_edited_with_the_usual_keys(detecting):
    detecting.click("Merge gap")
    detecting.key("end", "backspace", "left", "delete", "7", "home", "1", "tab")
    assert detecting.panel.draft.detector.merge_gap == 10.7
    detecting.key("shift+tab", "shift+tab", "shift+tab", "up", "up", "9", "escape")
    assert detecting.panel.draft.detector.merge_gap == 10.7
    assert detecting.panel.name == "detect"


def test_a_spinner_turns_an_optional_setting_on_and_off(detecting):
    detecting.click("Max. duration up")
    assert detecting.panel.draft.detector.max_duration == 1
    detecting.type("Min. duration", "0")
    detecting.click(*["Max. duration down"] * 10)
    assert detecting.panel.draft.detector.max_duration is None


def test_a_menu_answers_the_keys_and_shields_the_window(editing):
    editing.click("Channel")
    editing.key("delete", "down", "enter")
    assert (editing.bench.channel, len(editing.bench.session.review("C3").events)) == ("C4", 6)


def test_text_put_together_from_pieces_ends_where_whole_text_does():
    def last_column(alpha):
        return np.flatnonzero(alpha.max(axis=0) > 60)[-1]

    text = "Threshold 1.25 SD = 39.4 µV² at 12:34:56.7"
    pieced = lettering.bitmap(text, 13, False, "#000000")[0][..., 3]
    assert last_column(pieced) == pytest.approx(last_column(lettering._ink(text, 13, False, 0)), abs=3)


def fumble(window, seed, steps):
    """Random keys, clicks and drags. Whenever the window says that all is saved, the file has to agree."""
    chance, bench = random.Random(seed), window.bench
    for _ in range(steps):
        targets, kind = [one for one in window.surface.targets() if one.name != "Quit"], chance.random()
        area = chance.choice(targets).rect
        place = area.x + chance.random() * area.width, area.y + chance.random() * area.height
        if kind < 0.4:
            window.key(chance.choice(KEYS.split()))
        elif kind < 0.85:
            window.click(place)
        else:
            window.drag(place, (place[0] + chance.gauss(0, 80), place[1] + chance.gauss(0, 40)))
        if bench.saver.summary()[0] == "All work is saved":
            assert bench.saver._saved == bench.saver._work()
    if bench.saver.summary()[0] == "All work is saved":
        assert sw.Session(bench.session.path).events == bench.session.events


def test_fumbling_raises_nothing_and_leaves_nothing_unsaved(editing):
    fumble(editing, seed=0, steps=150)
