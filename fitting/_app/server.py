"""Serve the page on this computer alone."""

import asyncio
import contextlib
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path

import uvicorn
from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse
from nicegui import app, ui
from starlette.background import BackgroundTask
from starlette.requests import ClientDisconnect

from .._errors import InputError
from .._report.phrases import printable
from . import bundle
from .guard import Guard
from .movie_view import frame_png
from .steps import draw_page
from .workspace import Outcome, Workspace

_UNCACHED = {"Cache-Control": "no-store"}
# A laptop that sleeps for less than this many seconds finds the page as it was, with no reload.
_RECONNECT = 30


def serve(port: int, opens_browser: bool) -> None:
    """Until Ctrl-C, which also deletes the copies of the user's files."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError):
        raise InputError(f"Port {port} is in use or not allowed. Leave out --port.") from None
    port, key = listener.getsockname()[1], secrets.token_urlsafe(24)
    address = f"http://127.0.0.1:{port}/{key}/"

    def announce() -> None:
        print(address, flush=True)
        print("The page is at that address. Press Ctrl-C here to close it.", file=sys.stderr)
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    # Each ends the server as an exception, so that the folder is removed.
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.default_int_handler)
    with listener, tempfile.TemporaryDirectory(prefix="jufdm-") as folder:
        workspace = Workspace(Path(folder).resolve())
        _add_routes(workspace)
        app.on_startup(announce)
        app.on_shutdown(workspace.close)
        outer = FastAPI(openapi_url=None)
        ui.run_with(
            outer,
            mount_path=f"/{key}",
            title="jufdm",
            binding_refresh_interval=None,
            reconnect_timeout=_RECONNECT,
            show_welcome_message=False,
        )
        config = uvicorn.Config(
            Guard(outer, key, port), log_level="warning", timeout_graceful_shutdown=2
        )
        with contextlib.closing(workspace), contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _add_routes(workspace: Workspace) -> None:
    """None of them takes the path of a file to serve."""

    def outcome() -> Outcome:
        if workspace.outcome is None:
            raise HTTPException(404, "Nothing has been fitted yet.")
        return workspace.outcome

    @ui.page("/")
    def page() -> None:
        draw_page(workspace)

    @app.api_route("/upload", methods=["POST", "PUT"])
    async def upload(request: Request, name: str, size: int) -> Response:
        """POST only asks whether there is room."""
        try:
            if request.method == "PUT":
                await workspace.uploads.receive(name, size, request.stream())
            else:
                workspace.uploads.require_room(name, size)
        except (InputError, OSError, ClientDisconnect) as error:
            why = getattr(error, "strerror", None) or str(error) or "The page was closed."
            workspace.refused.append(f"{printable(name)} was not added. {why}")
            return Response(why, 400, media_type="text/plain")
        return Response()

    @app.get("/frame")
    def frame(path: str, part: int, number: int) -> Response:
        try:
            png = frame_png(workspace.items[path].previews[part], number)
        except (LookupError, InputError):
            raise HTTPException(404, "There is no such frame.") from None
        return Response(png, headers=_UNCACHED, media_type="image/png")

    @app.get("/report.html")
    def report() -> Response:
        return FileResponse(outcome().folder / bundle.RESULTS / "report.html", headers=_UNCACHED)

    @app.get("/results.zip")
    async def download() -> Response:
        archive = workspace.folder / f"{secrets.token_hex(8)}.zip"
        await asyncio.to_thread(bundle.zipped, outcome().folder, archive)
        discard = BackgroundTask(archive.unlink)
        return FileResponse(
            archive, 200, _UNCACHED, background=discard, filename="frap-results.zip"
        )
