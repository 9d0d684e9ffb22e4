"""Who may use the server, and what its pages may do.

Any web page that the user has open can send requests to this machine, and so can its other users.
The token is in the path and not in a cookie, which browsers would send to every other local port.
"""

import secrets

import flask

LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(app: flask.Flask, token: str, port: int) -> None:
    """Refuse every request that lacks the token, or names another host or origin."""
    suffix = "" if port == 80 else f":{port}"  # browsers leave the default out
    hosts = {f"{name}{suffix}" for name in (LOOPBACK, "localhost")}

    @app.before_request
    def check() -> flask.Response | None:
        request = flask.request
        host, origin = request.headers.get("Host"), request.headers.get("Origin")
        if host not in hosts:  # a site whose name was pointed at this machine
            return _refusal("The workbench answers only under this machine's own address.")
        # Browsers state the origin of every request that can change something.
        is_reading = request.method in ("GET", "HEAD")
        if origin != f"http://{host}" and not (origin is None and is_reading):
            return _refusal("The workbench takes requests only from its own pages.")
        given = request.path.lstrip("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            return _refusal("Open the whole address that `eqmodels app` printed.")
        return None

    @app.after_request
    def restrict(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response


def _refusal(reason: str) -> flask.Response:
    return flask.Response(reason, status=403, mimetype="text/plain")
