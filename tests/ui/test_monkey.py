"""Random keys, clicks and drags. For a long run: SPINDLEWORK_MONKEY=40x1500 (seeds x inputs) pytest on this file."""

import os
import random

import numpy as np
import pytest
from window_driver import SIZES, Driver

import spindlework as sw
from spindlework.report.gathering import analyse
from spindlework.session.saved import as_reported
from spindlework.ui.context import saving

SEEDS, INPUTS = map(int, os.environ.get("SPINDLEWORK_MONKEY", "2x120").split("x"))
KEYS = (
    *"marcxdgqyzthsbvlji123wn<>", "left", "right", "right", "up", "down", "home", "end", "pageup", "pagedown", "enter",
    "enter", "enter", "escape", "delete", "backspace", "tab", "f1", "ctrl+z", "ctrl+z", "ctrl+y", "ctrl+s", "ctrl+b",
)  # fmt: skip
TYPED = ("", "0", "-1", "0.5", "1", "2", "4", "13", "30", "1e9", "nan", "off", "auto", "10-50", "0:01:00", "=$é_^$")


def work_of(session):
    """All that a user would miss."""
    reviews = {
        review.key: (
            [str(step) for step in review.steps],
            *(list(column) for column in (review.events.onset, review.events.end, review.events.origin)),
        )
        for review in session.workspace.state.started()
    }
    scoring = session.scoring
    stages = session.hypnogram.bouts if session.hypnogram else None
    notes = [list(column) for column in (scoring.annotations.onset, scoring.annotations.label)]
    return reviews, stages, notes, scoring.poor, scoring.cycles, list(session.channels)


def act(window, chance):
    """One input, and what it was."""
    targets, dice = window.surface.targets(), chance.random()
    size = window.surface.window

    def place(rect):
        return rect.x + chance.random() * rect.width, rect.y + chance.random() * rect.height

    if dice < 0.42 or not targets:
        window.key(key := chance.choice(("enter", "escape") if window.surface.sheets and dice < 0.25 else KEYS))
        return key
    if dice > 0.995:
        window.resize(chance.choice((*SIZES, (700, 400))))
        return "resize"
    if dice < 0.6:
        target = chance.choice([one for one in targets if one.drag] or targets)
        start = place(target.rect)
        end = place(size) if dice < 0.45 else (start[0] + chance.gauss(0, 60), start[1] + chance.gauss(0, 20))
        window.drag(start, end, release=dice > 0.43)
        return f"drag {target.name}"
    target = chance.choice(targets)
    if dice < 0.65:
        window.wheel(chance.choice((-3, -1, 1)), place(target.rect), chance.choice(((), ("ctrl",), ("shift",))))
        return f"wheel {target.name}"
    window.click(place(target.rect), double=dice > 0.98)
    if target.entry and not window.window.closed:
        window.key(*(text := chance.choice(TYPED)), "enter")
        return f"type {text} in {target.name}"
    return f"click {target.name}"


def check(window, seen):
    session = window.workbench.session
    state = work_of(session), session.path.exists() and session.path.read_bytes()
    if state != seen and state[1]:
        assert work_of(sw.Session(session.path)) == state[0]
    assert state[1] or not state[0][0]
    if window.mode.name == "review" and window.panel.name in ("analyse", "export") and not window.surface.sheets:
        shown = window.panel.count()[0].split()[0].replace(",", "")
        if shown.isdigit():
            export = window.mode.panels["export"]
            keys, shown_state = export._keys if window.panel is export else [window.work.key], export._as_shown()
            result = analyse(shown_state, [as_reported(shown_state, key) for key in keys])
            assert (
                int(shown) == result.events.row_count == sum(result.summary["Count"][result.summary["Stage"] == "All"])
            )
    return state


@pytest.mark.filterwarnings("ignore::spindlework.SpindleworkWarning")
@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_input_breaks_the_window_or_parts_it_from_the_saved_work(editing, seed, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "user_documents_path", lambda: tmp_path)
    window, chance, done, seen = editing, random.Random(seed), [], None
    try:
        for _ in range(INPUTS):
            done.append(act(window, chance))
            seen = check(window, seen)
            if window.window.closed or chance.random() < 0.004:  # as after a crash
                session = window.workbench.session
                window = Driver(sw.Session(session.recording.path, saved=session.path))
                done.append("reopen")
    except BaseException as error:
        error.add_note(f"After {len(done)} inputs, ending in {done[-12:]}")
        raise


@pytest.mark.filterwarnings("ignore::spindlework.SpindleworkWarning")
@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_the_parts_that_go_to_the_screen_add_up_to_a_full_redraw(editing, seed, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "user_documents_path", lambda: tmp_path)
    window, chance, screen = editing, random.Random(seed), [editing.pixels()]

    def blit(boxes):
        pixels = window.pixels()
        for left, bottom, right, top in (box.extents.astype(int) for box in boxes):
            screen[0][::-1][bottom:top, left:right] = pixels[::-1][bottom:top, left:right]

    window.surface.blit, draw = blit, window.surface.draw
    monkeypatch.setattr(window.surface, "draw", lambda renderer: (draw(renderer), screen.insert(0, window.pixels())))
    for count in range(INPUTS // 2):
        did = act(window, chance)
        if window.window.closed:
            break
        if count % 10 == 9:
            shown = screen[0]
            window.canvas.draw()
            del screen[1:]
            assert np.array_equal(shown, screen[0]), (count, did)
