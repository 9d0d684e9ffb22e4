import pytest


@pytest.fixture(params=["compiled", "portable"])
def integrator(request, monkeypatch):
    """Runs a test with the native integrator, and again with CasADi's."""
    if request.param == "portable":
        monkeypatch.setenv("EQMODELS_INTEGRATOR", "casadi")
    return request.param
