"""`htga ui`: browse the store that runs write to."""

import argparse
import errno
import os
import socket
import sys
import warnings
import webbrowser
from contextlib import suppress

from htga_ray.cli.arguments import add_store, as_options
from htga_ray.errors import HtgaError, InputError, require_range
from htga_ray.tracking.landing import find_landing
from htga_ray.tracking.server import LANDING_PATH, serve
from htga_ray.tracking.settings import Tracking

_HOST = "127.0.0.1"
_USUAL_PORT = 5000
_ANY_PORT = 0


def main(argv: list[str]) -> int:
    options = make_parser().parse_args(as_options(argv))
    settings = Tracking(options.tracking_uri, options.experiment or Tracking.experiment)
    warnings.simplefilter("ignore")

    def show(url: str, note: str) -> None:
        print(f"{note}\n{url}", flush=True)
        if not options.no_browser and _has_desktop():
            webbrowser.open(url)

    if settings.is_server():
        route = find_landing(settings, latest=options.experiment is None).route
        show(settings.location().rstrip("/") + route, "The tracking server has its own UI:")
        return 0
    with _listen(options.port) as listener, suppress(KeyboardInterrupt):
        landing = find_landing(settings, latest=options.experiment is None)
        url = f"http://{_HOST}:{listener.getsockname()[1]}{LANDING_PATH}"
        note = f"Serving {settings.location()} until Ctrl-C. The runs are at:"
        serve(settings, landing, listener, lambda: show(url, note))
    return 0


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="htga ui",
        description="Browse the runs in the MLflow UI. It is served to this machine only, "
        "until Ctrl-C.",
        allow_abbrev=False,
    )
    add_store(parser)
    parser.add_argument(
        "--experiment",
        metavar="NAME",
        help="the experiment to open (default: that of the latest run)",
    )
    parser.add_argument(
        "--port",
        type=int,
        help=f"the port to serve on (default: {_USUAL_PORT}, or else any free one)",
    )
    parser.add_argument(
        "--no-browser", action="store_true", help="print the address, and open no browser"
    )
    return parser


def _listen(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return socket.create_server((_HOST, _USUAL_PORT))
        port = _ANY_PORT
    require_range("--port", port, 0, 65535)
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"port {port} is in use: choose another, or drop --port") from None
        raise HtgaError(f"cannot listen on port {port}: {error.strerror}") from None


def _has_desktop() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return sys.stdout.isatty() and (sys.platform != "linux" or bool(display))
