"""A workbench behind Flask's test client, which opens no socket."""

import html
import io
import re
import time

import pytest

from eqmodels.app.routes import Site

TOKEN, PORT = "secret", 8123
ORIGIN = f"http://127.0.0.1:{PORT}"


class User:
    """Sends what the page's script would."""

    origin = ORIGIN

    def __init__(self, folder):
        self.site = Site(folder)
        self.app = self.site.application(TOKEN, PORT)
        self.app.testing = True
        self.client = self.app.test_client()

    @property
    def study(self):
        return self.site.bench.assembly.document

    def get(self, page):
        return self.client.get(f"/{TOKEN}/{page}", base_url=ORIGIN)

    def post(self, page, **form):
        headers = {"Origin": ORIGIN}
        return self.client.post(f"/{TOKEN}/{page}", base_url=ORIGIN, headers=headers, data=form)

    def do(self, action, page="data", **form):
        """The messages on the page that comes back, by field."""
        response = self.post(page, action=action, **form)
        assert response.status_code == 200
        found = re.findall(r'<p [^>]*id="message:([^"]*)">([^<]*)', response.text)
        return {field: html.unescape(text) for field, text in found}

    def edit(self, field, text, page="data"):
        return self.do(f"edit:{field}", page, text=text)

    def upload(self, files):
        encoded = {k: x.encode() if isinstance(x, str) else x for k, x in files.items()}
        return self.do("upload", files=[(io.BytesIO(x), name) for name, x in encoded.items()])

    def run(self, kind):
        """The job's page, once it has ended."""
        assert self.do(f"start:{kind}", kind) == {}
        deadline = time.monotonic() + 300
        while self.get("progress").json["is_running"] and time.monotonic() < deadline:
            time.sleep(0.1)
        return html.unescape(self.get(kind).text)


@pytest.fixture
def user(tmp_path):
    (tmp_path / "workbench").mkdir()
    user = User(tmp_path / "workbench")
    yield user
    user.site.jobs.close()
