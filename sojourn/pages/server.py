"""The preview's web server. It listens on this computer alone, and has no route that names a file."""

from __future__ import annotations

import socket
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from ..graphmodel import SojournError
from .assembly import PARTS
from .live import Live, Values
from .words import resource

HOST, USUAL_PORT = "127.0.0.1", 8765
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; "
    "img-src data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def _is_own_request(port: int) -> bool:
    """A foreign Host is a name that was pointed at this computer, and a foreign Origin another site's script."""
    hosts = [name + suffix for name in (HOST, "localhost") for suffix in (f":{port}", *[""] * (port == 80))]
    host = request.headers.get("Host", "").lower()
    followed_a_link = request.path == "/" and request.headers.get("Sec-Fetch-Dest") == "document"
    return (
        host in hosts
        and request.headers.get("Origin") in (None, f"http://{host}")
        and (request.headers.get("Sec-Fetch-Site") in (None, "none", "same-origin") or followed_a_link)
    )


def _values() -> Values:
    given = request.get_json()
    if not isinstance(given, dict) or not all(isinstance(value, str) for value in given.values()):
        abort(400, "The body must map parameters' names to expressions, as text.")
    return tuple(sorted(given.items()))


def application(live: Live, port: int) -> Flask:
    app = Flask(__name__, static_folder=None, template_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = 100_000

    @app.before_request
    def refuse_strangers() -> None:
        if not _is_own_request(port):
            abort(403, f"The preview answers only its own page, at http://{HOST}:{port}/.")

    @app.after_request
    def confine(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.get("/")
    def page() -> str:
        return live.page()

    @app.get("/preview.js")
    def script() -> Response:
        return Response(resource("preview.js"), mimetype="text/javascript")

    @app.get("/state")
    def state() -> dict[str, Any]:
        return live.state(request.args.get("edition", type=int))

    @app.post("/figures")
    def figures() -> dict[str, Any]:
        return live.figures(_values())

    @app.post("/parts/<name>")
    def part(name: str) -> dict[str, Any]:
        return live.part(name, _values()) if name in PARTS else abort(404)

    return app


class _Quiet(WSGIRequestHandler):
    disable_nagle_algorithm = True

    def log(self, type: str, message: str, *args: Any) -> None:
        """The page asks several times a second, and a line for each would bury the address."""


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise SojournError(f"cannot listen on port {port}: {reason}; --port 0 picks a free one") from None


def server(live: Live, port: int | None) -> BaseWSGIServer:
    """Bound, but not yet serving. Port 0 is any free one, and None the usual one if that is free."""
    with _listen(port) as listener:  # werkzeug would end the program if it could not bind
        port = listener.getsockname()[1]
        app = application(live, port)
        return make_server(HOST, port, app, threaded=True, request_handler=_Quiet, fd=listener.fileno())
