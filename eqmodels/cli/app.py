"""`eqmodels app`: the workbench in a browser."""

import click


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="By default, any free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(port: int, no_browser: bool) -> None:
    """Open the workbench in a browser: read data, try models, fit and design.

    It runs on this machine alone, until Ctrl+C. Download your study before you stop it.
    """
    import signal
    import sys
    import threading
    import webbrowser
    from importlib.util import find_spec

    from eqmodels.symbolic.errors import InputError

    if not (find_spec("flask") and find_spec("waitress")):
        raise InputError('The workbench is an extra. Install it: pip install "eqmodels[app]"')

    from eqmodels.app.server import serve

    def announce(address: str) -> None:
        click.echo(address)
        click.echo("The workbench is at this address. Stop it with Ctrl+C.", err=True)
        if not no_browser:  # some browsers' commands return only when their window closes
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that the uploads are removed
    serve(port, announce)
