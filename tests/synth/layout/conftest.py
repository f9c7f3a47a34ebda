import pytest

from nanoecg.synth.layout import kit, tools


@pytest.fixture(scope="session")
def sky130(pdk_dir):
    """The kit, with $NANOECG_PDK set for the commands too."""
    if lacking := list(tools.missing()):
        pytest.skip(f"needs {lacking[0]}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NANOECG_PDK", str(pdk_dir))
        yield kit.find()
