import os
import signal
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from eee.cli import main
from eee.core.process import stop_signals

os.environ["QT_QPA_PLATFORM"] = "offscreen"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("EEE_EXAMPLES", 60)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys, caplog, tmp_path, monkeypatch):
    """Runs gr-eee in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    handlers = {number: signal.getsignal(number) for number in stop_signals()}

    def call(*arguments, status=0):
        caplog.clear()
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert code == status, err
        return SimpleNamespace(out=out, err=err + caplog.text)

    yield call
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture(scope="session")
def qt_application():
    from eee.cli.screen import application

    return application()


@pytest.fixture
def qt(qt_application):
    """Closes the test's windows, which would otherwise go on painting in later ones."""
    yield qt_application
    qt_application.closeAllWindows()
