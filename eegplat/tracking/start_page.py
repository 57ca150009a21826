"""The app that `eegplat ui` gives MLflow's server: MLflow's own, behind a start page.

MLflow applies the view that a link names only once, and shows the browser's own view after Back or a reload.
The start page makes the one the other, as MLflow's button "Override saved view" does, and then opens MLflow.
"""

from collections.abc import Awaitable, Callable, Mapping
from importlib.resources import files
from typing import Any

#: Its name among the entry points `mlflow.app`, and so for `mlflow server --app-name`.
APP_NAME = "eegplat"
Send = Callable[[Mapping[str, Any]], Awaitable[None]]


def create_app() -> Callable[[Mapping[str, Any], Any, Send], Awaitable[None]]:
    """An ASGI application."""
    from mlflow.server.fastapi_app import app

    page = (files(__package__) / "start_page.html").read_bytes()
    headers = [(b"content-type", b"text/html; charset=utf-8"), (b"cache-control", b"no-store")]

    async def with_start_page(scope: Mapping[str, Any], receive: Any, send: Send) -> None:
        if not _is_first_visit(scope):
            await app(scope, receive, send)
            return
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": page})

    return with_start_page


def _is_first_visit(scope: Mapping[str, Any]) -> bool:
    """Whether a browser asks for `/`. The start page then asks for it with a query, and gets MLflow's."""
    if scope["type"] != "http" or scope["path"] != "/" or scope["query_string"]:
        return False
    return b"text/html" in dict(scope["headers"]).get(b"accept", b"")
