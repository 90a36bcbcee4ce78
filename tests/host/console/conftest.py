import sys

import pytest

from console_rig import prepare_flash


@pytest.fixture(scope="session")
def calibrated_flash(micropython, tmp_path_factory):
    if sys.platform == "win32":
        pytest.skip("the rig needs a named pipe and signals")
    return prepare_flash(micropython, tmp_path_factory.mktemp("calibrated"))
