"""MLflow's UI, served from this very process so that nothing can outlive it."""

import socket
from collections.abc import Callable
from typing import Any

from htga_ray.tracking.confinement import is_allowed
from htga_ray.tracking.failures import explaining
from htga_ray.tracking.landing import Landing
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import open_client

LANDING_PATH = "/runs"
# With this status, the UI does without a feature or takes another way.
_REFUSAL = {"error_code": "ENDPOINT_NOT_FOUND", "message": "htga ui serves only runs and files"}


def serve(
    settings: Tracking, landing: Landing, listener: socket.socket, on_ready: Callable[[], None]
) -> None:
    """Serve a database on a listening socket, until SIGINT or SIGTERM."""
    import uvicorn
    from starlette.concurrency import run_in_threadpool
    from starlette.middleware.base import BaseHTTPMiddleware
    from starlette.responses import HTMLResponse, JSONResponse

    from htga_ray.tracking.internals import web_application

    client = open_client(settings)

    async def guard(request: Any, pass_on: Any) -> Any:
        path, query = request.scope["path"], request.query_params.multi_items()
        if path == LANDING_PATH:
            return HTMLResponse(landing.page())
        if path.endswith("/mlflow/gateway-proxy"):  # Here the UI would show a refusal as an error.
            return JSONResponse({"endpoints": []})
        if await run_in_threadpool(is_allowed, client, path, query, await request.body()):
            return await pass_on(request)
        return JSONResponse(_REFUSAL, 404)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            on_ready()

    with explaining(settings, "serve"):
        app = BaseHTTPMiddleware(web_application(settings), guard)
    # MLflow's start-up hook only tidies after its assistant, in the user's home and in Docker.
    config = uvicorn.Config(
        app, lifespan="off", ws="none", log_level="critical", timeout_graceful_shutdown=2
    )
    Server(config).run([listener])
