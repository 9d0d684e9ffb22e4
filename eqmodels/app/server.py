"""Serving one workbench on this machine alone, until the user stops it."""

import logging
import secrets
import socket
import tempfile
from collections.abc import Callable
from pathlib import Path

import waitress

from eqmodels.app.guards import LOOPBACK
from eqmodels.app.routes import LARGEST_REQUEST, Site
from eqmodels.symbolic.errors import InputError


def serve(port: int, announce: Callable[[str], None]) -> None:
    """`announce` is given the address once it answers. Port 0 is any that is free."""
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port} ({error.strerror}). Choose another with --port, or "
            "leave that out."
        ) from None
    port, token = listener.getsockname()[1], secrets.token_hex(16)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a page's requests come at once
    scratch = tempfile.TemporaryDirectory(prefix="eqmodels-", ignore_cleanup_errors=True)
    with listener, scratch as folder:
        site = Site(Path(folder))
        server = waitress.create_server(
            site.application(token, port), sockets=[listener], max_request_body_size=LARGEST_REQUEST
        )
        try:
            announce(f"http://{LOOPBACK}:{port}/{token}/")
            server.run()  # returns at Ctrl+C
        finally:
            site.jobs.close()
