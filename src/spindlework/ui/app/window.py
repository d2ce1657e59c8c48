"""The loop of one window: input runs a command, what went wrong is shown, and the screen is brought up to date."""

import gc
from functools import partial
from typing import Any

from spindlework.api.session import Session
from spindlework.core.errors import SpindleworkError, UnknownNameError, listing
from spindlework.ui.app.chrome import Chrome
from spindlework.ui.app.guide import Guide
from spindlework.ui.context import Actions, Component, Jobs, Messages, Modes, OpenWork, Preferences, View
from spindlework.ui.context.opening import Opening
from spindlework.ui.context.reviews import ReviewChoice
from spindlework.ui.context.saving import Saver
from spindlework.ui.widgets import Command, Form, Rect, Surface
from spindlework.ui.widgets.native import Host
from spindlework.ui.widgets.router import Router

_POLL_MS, _PROGRESS_POLLS = 10, 10


class Window(Component):
    work: OpenWork
    view: View
    modes: Modes
    actions: Actions
    jobs: Jobs
    messages: Messages
    preferences: Preferences
    surface: Surface
    host: Host
    saver: Saver
    opening: Opening
    choice: ReviewChoice
    chrome: Chrome
    guide: Guide

    def install(self) -> None:
        surface, host = self.surface, self.host
        surface.compose, surface.blit, surface.typing.clipboard = self._compose, host.blit, host.clipboard
        self._router = Router(surface, self.attempt, self._shortcut, self.messages.forget)
        self._timer: Any = None
        self._polls, self._polling, self.closed = 0, False, False
        host.set_title("Spindlework")
        self.work.on_open.append(lambda: host.set_title(surface.disguise(f"{self.work.recording.name} – Spindlework")))
        top = partial(self.actions.add, place="top")
        always = partial(top, needs_recording=False, while_busy=True)
        top("save", "Save", self.saver.save, "ctrl+s", "Every step and edit is also saved by itself.")
        always("preferences", "Preferences", self.guide.show_preferences, tip="Y ranges, page length and time axis.")
        top("reset", "Reset", self.choice.ask_reset, tip="Return the recording to its unanalysed state.")
        always("guide", "Guide", self.guide.show_guide, "f1 ?", "The stages in short, and every key.")
        always("quit", "Quit", self.quit, "ctrl+q", "Your work is kept.")

    def start(self, session: Session | None, mode: str) -> None:
        if mode not in self.modes.all:
            raise UnknownNameError(f"There is no mode {mode!r}. Choose from {listing(self.modes.all)}.")
        self.modes.current = self.modes.all[mode]
        if session is not None:
            with self.messages.reporting(refusals=False):
                self.work.open(session, handed_in=True)
                if session.recording.guesses:
                    self.messages.say(" ".join(session.recording.guesses))
        if not self.host.has_window:  # a window is laid out when it is first drawn, with its workers running
            self.surface.record()

    def go_live(self) -> None:
        """Move slow work to threads. That needs an event loop to deliver the results."""
        if self.host.has_window and self._timer is None:
            self.host.before_threads()
            gc.freeze()  # or each full collection goes through all the libraries, and the window stutters
            self.messages.outlives_faults = True
            for worker in self.jobs.workers:
                worker.threaded = True
            self._timer = self.host.canvas.new_timer(interval=_POLL_MS)
            self._timer.add_callback(self._poll)
            self.host.canvas.mpl_connect("close_event", lambda _: self._shut_down())

    def begin(self, first: Command) -> None:
        """Run a first command, whose slow work goes on once the window is shown."""
        self.go_live()
        self.attempt(first)

    def show(self) -> None:
        self.go_live()
        self.host.show(lambda: self.attempt(self.quit))

    def quit(self) -> None:
        def close() -> None:
            self._shut_down()
            self.host.close()

        self.jobs.worker.stop()
        self.opening.put_away(close)

    def _shut_down(self) -> None:
        if not self.closed:
            self.closed = True
            if self._timer:
                self._timer.stop()
                gc.unfreeze()
            for worker in self.jobs.workers:
                worker.stop()
            with self.messages.reporting():
                self.saver.save_quietly()
                self.preferences.save()
                for mode in self.modes.all.values():
                    mode.close()

    def attempt(self, command: Command) -> None:
        """Run a command, show what went wrong if anything did, and bring the screen up to date."""
        self.messages.follow_up(command)
        if not self.closed:
            with self.messages.reporting():
                self.saver.catch_up()
                self.preferences.save()
            self.surface.refresh()
            self._keep_polling()

    def _shortcut(self, key: str, latin: str) -> None:
        if key == "escape" and self.jobs.blocking:
            self.jobs.worker.cancel()
        elif key == "escape" and (self.view.range_request or self.view.selection):
            self.view.range_request = self.view.selection = None
        elif action := self.actions.for_key(key) or self.actions.for_key(latin):
            if self.jobs.blocking and not action.while_busy:
                raise SpindleworkError("That has to wait until this work is done. Esc stops it.")
            self.messages.forget()
            action()

    def _compose(self, window: Rect) -> None:
        try:
            with self.messages.reporting(refusals=False):
                self.chrome.paint(window)
        except Exception as error:  # or the window would freeze, with no word why
            if not self.messages.outlives_faults:
                raise
            with Form.scrolling(self.surface.region(window), window.inset(40, 40), "fault") as form:
                form.note(self.messages.explain(error), "error")
                form.paragraph("Your work is kept. Ctrl+Z takes back the last step, and Ctrl+Q closes the window.")
        self._keep_polling()

    def _keep_polling(self) -> None:
        busy = any(worker.busy for worker in self.jobs.workers)
        if self._timer and busy != self._polling and not self.closed:
            self._polling = busy
            (self._timer.start if busy else self._timer.stop)()

    def _poll(self) -> None:
        self._polls += 1
        finished = [worker for worker in self.jobs.workers if worker.has_finished]
        for worker in finished:
            self.attempt(worker.poll)
        if not finished and not self._polls % _PROGRESS_POLLS:
            self.attempt(lambda: None)
