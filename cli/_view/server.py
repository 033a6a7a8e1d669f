"""The server: on the loopback address, and closed to all that lacks its token.

The printed address leads to `/TOKEN/`, and everything else lies under that path. A cookie would
also be sent to every other program that listens on this machine.
"""

import asyncio
import contextlib
import hmac
import logging
import secrets
import signal
import tempfile
import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado import httpserver, httputil, ioloop, netutil, web

from unspin import InputError, Pipeline

from .desk import Desk
from .page import Page
from .uploads import MOST_BYTES, Upload

_LOOPBACK = "127.0.0.1"
_HEADERS = {
    # Bokeh compiles its callbacks and writes its styles in the page; nothing else may be loaded.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors 'none'; form-action 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def serve(
    paths: Sequence[Path], start: Pipeline, plugins: Sequence[Path], port: int, browser: bool
) -> None:
    """Print the address, and serve until the process is told to stop."""
    try:
        sockets = netutil.bind_sockets(port, _LOOPBACK)
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({error.strerror}). Give another --port, or 0 for any."
        ) from error
    # The log of requests would show the token.
    logging.getLogger("tornado.access").disabled = True
    # Nor is a page that was closed in the middle of a redraw worth a warning.
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)
    settings.resources = "server"
    silence(EMPTY_LAYOUT)  # A page fills its layouts once there is a result.
    with tempfile.TemporaryDirectory(prefix="unspin-view-", ignore_cleanup_errors=True) as scratch:
        desk = Desk(start, plugins, Path(scratch))
        for path in paths:
            desk.open(path)
        asyncio.run(_listen(desk, sockets, browser))


async def _listen(desk: Desk, sockets: list[Any], browser: bool) -> None:
    port, token = sockets[0].getsockname()[1], secrets.token_urlsafe(24)
    application = _Guarded(desk, token, port)
    httpserver.HTTPServer(application, max_buffer_size=MOST_BYTES).add_sockets(sockets)
    application.initialize(ioloop.IOLoop.current())
    application.start()
    stopped = asyncio.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        with contextlib.suppress(NotImplementedError, AttributeError):  # Windows has Ctrl-C alone.
            asyncio.get_running_loop().add_signal_handler(getattr(signal, name), stopped.set)
    address = f"http://{_LOOPBACK}:{port}/?token={token}"
    print(address, flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    await stopped.wait()


class _Guarded(BokehTornado):
    """Every request, for a file or for a socket, is routed by `find_handler`."""

    def __init__(self, desk: Desk, token: str, port: int) -> None:
        self._token, self._hosts = token, [f"{name}:{port}" for name in (_LOOPBACK, "localhost")]
        super().__init__(
            lambda document: Page(document, desk),
            prefix=token,
            extra_websocket_origins=self._hosts,
            extra_patterns=[(r"/upload/(\w{1,40})/(.+)", Upload, {"folder": desk.dropped})],
            use_index=False,
            transforms=[_WithHeaders],
        )

    def find_handler(self, request: httputil.HTTPServerRequest, **more: Any) -> Any:
        origins = request.headers.get_list("Origin")
        if request.host in self._hosts and all(o == f"http://{request.host}" for o in origins):
            if self._is_token(request.path.removeprefix("/").partition("/")[0]):
                return super().find_handler(request, **more)
            given = request.query_arguments.get("token", [b""])[0].decode("latin-1")
            if request.path == "/" and self._is_token(given):
                onward = {"url": f"/{self._token}/", "permanent": False}
                return self.get_handler_delegate(request, web.RedirectHandler, onward)
        return self.get_handler_delegate(request, _Refusal)

    def new_connection(self, protocol: Any, socket: Any, *more: Any) -> Any:
        # A redraw is many small messages, and TCP would hold the last ones back for 40 ms.
        if socket.ws_connection:
            socket.set_nodelay(True)
        return super().new_connection(protocol, socket, *more)

    def _is_token(self, text: str) -> bool:
        return hmac.compare_digest(text.encode(errors="replace"), self._token.encode())


@web.stream_request_body
class _Refusal(web.RequestHandler):
    """Answers before any body is read."""

    def prepare(self) -> None:
        self.set_status(403)
        self.finish("Open the whole address that `unspin view` printed, with its token.")

    def data_received(self, chunk: bytes) -> None:
        pass


class _WithHeaders(web.OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: httputil.HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, httputil.HTTPHeaders, bytes]:
        headers.update(_HEADERS)
        return status_code, headers, chunk
