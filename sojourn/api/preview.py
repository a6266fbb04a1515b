"""The report as a live page, with sliders."""

from __future__ import annotations

import numbers
import os
import threading
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ..graphmodel import Model, SojournError, UsageError
from ..graphmodel.expressions import text
from ..graphmodel.model import Value
from .language import Language
from .loading import FilePath, _find, measure_requests

if TYPE_CHECKING:
    from werkzeug.serving import BaseWSGIServer

    from ..pages.watching import Watched


class Preview:
    """A page that is served at `url` until `close`, or until the program ends. It is also a context manager."""

    def __init__(self, server: BaseWSGIServer) -> None:
        self.url = f"http://{server.host}:{server.port}/"
        self._server = server
        self._thread = threading.Thread(target=server.serve_forever, args=(0.05,), name="sojourn-preview", daemon=True)
        self._thread.start()

    def wait(self) -> None:
        """Serve until Ctrl-C."""
        try:
            while self._thread.is_alive():
                self._thread.join(0.25)  # Windows does not let Ctrl-C into a long wait
        except KeyboardInterrupt:
            self.close()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Preview at {self.url}>"

    def _repr_html_(self) -> str:
        return f'<a href="{self.url}" target="_blank">{self.url}</a>'


def _watched(source: Model | FilePath, parameters: Mapping[str, Value]) -> Watched:
    from ..pages.model_parts import overridden
    from ..pages.watching import Watched

    if not isinstance(source, Model):
        return Watched(os.fspath(source if os.path.isfile(source) else _find(Path(source))), parameters)
    path = next((file.path for file in source.sources if file.name == source.name), None)
    if path is None:
        return Watched(None, {}, source.with_parameters(parameters))
    return Watched(path, {**{name: text(value) for name, value in overridden(source).items()}, **parameters})


def preview(
    source: Model | FilePath, parameters: Mapping[str, Value] | None = None, *, measures: Iterable[str] | None = None,
    lang: Language = "en", port: int | None = None, browser: bool = False, time_limit: float = 20.0,
) -> Preview:  # fmt: skip
    """Serve the report on 127.0.0.1, with sliders, and redraw it when the model's file or a base is saved.

    `source` is a model, or what `load` takes; the file may have faults. It returns at once: a script goes on with
    `.wait()`. `port` 0 is any free one, and None is 8765 if that is free. `browser` opens the page.
    """
    if not find_spec("flask"):
        raise SojournError("the preview needs Flask, which the `preview` extra brings: pip install flask")
    if port is not None and not (isinstance(port, numbers.Integral) and 0 <= port <= 65535):
        raise UsageError(f"the port must be a whole number from 0 to 65535, not {port}")
    from ..pages.assembly import warm_up
    from ..pages.live import Live
    from ..pages.server import server
    from ..pages.study import check_time_limit

    check_time_limit(time_limit)
    watched = _watched(source, parameters or {})
    if isinstance(wrong_call := watched.current().fault, UsageError):
        raise wrong_call
    live = Live(watched, measure_requests(measures), lang, time_limit)
    warm_up()
    running = Preview(server(live, port))
    if browser:
        import webbrowser

        threading.Thread(target=webbrowser.open, args=(running.url,), daemon=True).start()  # it may block
    return running
