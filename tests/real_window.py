"""Shows a window, and keeps a JSON file up to date with what is in it, for a test that drives it from outside."""

import gc
import json
import sys
from pathlib import Path

import numpy as np
from window_driver import Insides

from spindlework.io.files import write_text
from spindlework.ui import Workbench, display_problem
from spindlework.ui.widgets.worker import Task


def origin(canvas):
    if hasattr(canvas, "get_tk_widget"):
        return canvas.get_tk_widget().winfo_rootx(), canvas.get_tk_widget().winfo_rooty()
    corner = canvas.mapToGlobal(canvas.rect().topLeft())
    return corner.x(), corner.y()


def is_up_to_date():
    """Whether Tk shows what was drawn. Qt paints from the buffer itself."""
    if not hasattr(canvas, "get_tk_widget"):
        return True
    drawn = np.asarray(canvas.buffer_rgba())[..., :3].tobytes()
    return canvas._tkphoto.tk.call(canvas._tkphoto, "data", "-format", "ppm").endswith(drawn)


def tell():
    left, top = origin(canvas)
    surface = bench.surface
    state = {
        "places": {
            target.name: [
                round(corner + at * surface.scale) for corner, at in zip((left, top), target.rect.centre, strict=True)
            ]
            for target in surface.targets()
        },
        "size": canvas.get_width_height(),
        "status": bench.messages.status[0],
        "panel": bench.mode.panel.name if bench.work.is_open and not bench.jobs.worker.busy else None,
        "events": len(bench.picture.scene.events),
        "start": bench.view.start if bench.work.is_open else None,
    }
    state["up_to_date"] = state["status"].startswith("Undid") and is_up_to_date()
    write_text(Path(sys.argv[1]), json.dumps(state))


assert not display_problem()
Insides(Workbench()).window.quit()  # a closed Tk window must not be freed on the next one's worker thread
workbench = Workbench()
bench, canvas = Insides(workbench), workbench.figure.canvas
timer = canvas.new_timer(interval=60)
timer.add_callback(tell)
timer.start()
canvas.mpl_connect("close_event", lambda _: timer.stop())
bench.work.on_open.append(lambda: bench.jobs.background.submit(Task("Collecting", gc.collect)))
workbench.show()
