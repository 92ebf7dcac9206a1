"""Serve the page on this computer alone."""

import asyncio
import contextlib
import mimetypes
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import Literal

import uvicorn
from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse
from nicegui import app, ui
from starlette.background import BackgroundTask
from starlette.requests import ClientDisconnect

from .._errors import InputError
from .._labels import printable
from .._report import html
from .._report.canvas import PRINT_DPI, rendered
from .._report.summary_figure import summary_figure
from .download import zipped
from .guard import Guard
from .library import Library
from .movie_view import frame_png
from .outcome import Judged
from .project_switcher import ProjectSwitcher
from .questions import in_plain_words
from .steps import draw_page

_UNCACHED = {"Cache-Control": "no-store"}
# A laptop that sleeps for less than this many seconds finds the page as it was, with no reload.
_RECONNECT = 30
# Each request has a thread, and matplotlib's settings are shared.
_DRAWING = threading.Lock()


def serve(place: Path | None, projects: Path | None, port: int, opens_browser: bool) -> None:
    """Until Ctrl-C. The page starts with any folder or download at `place`."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError):
        raise InputError(f"Port {port} is in use or not allowed. Leave out --port.") from None
    port = listener.getsockname()[1]
    key = secrets.token_urlsafe(24)
    address = f"http://127.0.0.1:{port}/{key}/"

    def announce() -> None:
        print(address, flush=True)
        print("The page is at that address. Your work is kept, also after Ctrl-C.", file=sys.stderr)
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    # Each ends the server as an exception, so that the folder is removed.
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.default_int_handler)
    with listener, tempfile.TemporaryDirectory(prefix="jufdm-") as folder:
        switcher = ProjectSwitcher(Library(projects), Path(folder).resolve(), place)
        _add_routes(switcher)
        app.on_startup(announce)
        app.on_shutdown(switcher.close)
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
        with contextlib.closing(switcher), contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _add_routes(switcher: ProjectSwitcher) -> None:
    """None of them takes the path of a file to serve."""

    def judged() -> Judged:
        if (found := switcher.workspace.judged) is None:
            raise HTTPException(404, "Nothing has been fitted yet.")
        return found

    @ui.page("/")
    def page() -> None:
        draw_page(switcher)

    @app.api_route("/upload", methods=["POST", "PUT"])
    async def upload(request: Request, name: str, size: int) -> Response:
        """POST only asks whether there is room."""
        workspace = switcher.workspace
        try:
            if request.method == "PUT":
                switcher.arrived.append(
                    await workspace.uploads.receive(name, size, request.stream())
                )
                workspace.project.save()
            else:
                workspace.uploads.require_room(name, size)
        except (InputError, OSError, ClientDisconnect) as error:
            why = getattr(error, "strerror", None) or str(error) or "The page was closed."
            workspace.refused.append(f"{printable(name)} was not added. {why}")
            return Response(why, 400, media_type="text/plain")
        return Response()

    @app.get("/frame")
    def frame(
        path: str, part: int, number: int, zoom: float = 1, black: float = 0, white: float = 100
    ) -> Response:
        try:
            png = frame_png(
                switcher.workspace.items[path].previews[part], number, zoom, (black, white)
            )
        except (LookupError, InputError):
            raise HTTPException(404, "There is no such frame.") from None
        return Response(png, headers=_UNCACHED, media_type="image/png")

    @app.get("/report.html")
    def report() -> Response:
        own = judged()
        means = own.means if len(own.run) > 1 else []
        text = html.page(own.run, own.statistics, means, in_plain_words)
        return Response(text, headers=_UNCACHED, media_type="text/html")

    @app.get("/figure.{kind}")
    def figure(kind: Literal["png", "svg", "pdf"]) -> Response:
        own = judged()
        with _DRAWING:
            content = rendered(summary_figure(own.run, own.statistics, own.means), kind, PRINT_DPI)
        return Response(content, headers=_UNCACHED, media_type=mimetypes.types_map[f".{kind}"])

    @app.get("/results.zip")
    async def download(inputs: bool = True) -> Response:
        judged()
        workspace = switcher.workspace
        archive = switcher.scratch / f"{secrets.token_hex(8)}.zip"
        project = workspace.project
        places = {path: project.place_of(path) for path in project.inventory() if inputs}
        own = {path: place for path, place in places.items() if project.holds(place)}
        try:
            await asyncio.to_thread(zipped, await workspace.downloadable(inputs), own, archive)
        except (InputError, OSError) as error:
            raise HTTPException(500, str(error)) from None
        discard = BackgroundTask(archive.unlink)
        return FileResponse(
            archive, 200, _UNCACHED, background=discard, filename="frap-results.zip"
        )
