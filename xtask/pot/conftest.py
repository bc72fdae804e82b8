"""What POT's tests need and its sdist leaves out, and the option `--seqot` that puts seqot under them."""

import ot
import pytest
import seqot.pot

_BACKENDS = [backend() for backend in ot.backend.get_available_backend_implementations()]

# It tests the scripts that build POT.
collect_ignore = ["test/test_helpers.py"]

# The tests expect these two marks as attributes of pytest itself.
vars(pytest).update(skip_backend=pytest.mark.skip_backend, skip_arg=pytest.mark.skip_arg)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--seqot", action="store_true", help="patch POT")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "skip_backend(name): the test does not run on this backend")
    config.addinivalue_line("markers", "skip_arg(names, values, getter): nor with these parameters")
    if config.getoption("--seqot"):
        seqot.pot.install()


def pytest_runtest_setup(item: pytest.Item) -> None:
    # A backend's text is its name.
    given = {name: str(value) for name, value in getattr(getattr(item, "callspec", None), "params", {}).items()}
    unwanted = [{"nx": mark.args[0]} for mark in item.iter_markers("skip_backend")]
    unwanted += [dict(zip(*mark.args[:2], strict=True)) for mark in item.iter_markers("skip_arg")]
    if any(each.items() <= given.items() for each in unwanted):
        pytest.skip("not for this backend")


@pytest.fixture(params=_BACKENDS, ids=str)
def nx(request: pytest.FixtureRequest) -> object:
    """Each backend that is installed."""
    return request.param
