import pytest

from tests.gui.driving import click


@pytest.fixture
def settled(qtbot):
    def wait(dialog):
        qtbot.waitUntil(lambda: dialog.trial is not None, timeout=30_000)
        return dialog

    return wait


@pytest.fixture
def confirm(settled):
    return lambda dialog: click(settled(dialog), "Import")
