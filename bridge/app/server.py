"""Start the app on this machine alone."""

import secrets
import socket
import webbrowser

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Mount

from bridge.api.editing.serving import rehearse, serving
from bridge.app import jobs
from bridge.app.guard import Guard
from bridge.app.page import shiny_app
from bridge.app.workspace import Workspaces
from bridge.errors import BridgeError, Remedy
from bridge.report import html


def serve(port: int, opens_browser: bool) -> None:
    """Port 0 takes any that is free."""
    try:
        listening = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError):
        raise BridgeError(
            f"Port {port} is in use, or is not allowed.\nLeave out {Remedy('port')}, or name another."
        ) from None
    port, token = listening.getsockname()[1], secrets.token_urlsafe(24)
    with serving() as folder:
        html.warm_up()
        jobs.Job(rehearse)
        routes = [Mount(f"/{token}", shiny_app(Workspaces(folder)))]
        config = uvicorn.Config(
            Guard(Starlette(routes=routes), token, port),
            lifespan="off",
            log_level="warning",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
            ws_ping_interval=None,  # A laptop that sleeps must not lose its page.
        )
        address = f"http://127.0.0.1:{port}/{token}/"
        print(address, flush=True)
        if opens_browser:
            webbrowser.open(address)
        uvicorn.Server(config).run([listening])
