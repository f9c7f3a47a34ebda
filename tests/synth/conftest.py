import shutil

import pytest


@pytest.fixture
def pdk(pdk_dir):
    """The PDK, for a test that also runs ngspice."""
    if not shutil.which("ngspice"):
        pytest.skip("needs ngspice")
    return pdk_dir


@pytest.fixture
def edited_pdk(pdk, tmp_path):
    """A copy of the PDK in which `edit` rewrites one file's text, or None removes the file."""

    def make(name, edit):
        root = tmp_path / "pdk"
        for path in pdk.rglob("*"):
            relative = path.relative_to(pdk)
            if path.is_file():
                (root / relative).parent.mkdir(parents=True, exist_ok=True)
                if str(relative) != name:
                    (root / relative).symlink_to(path.resolve())
                elif edit:
                    (root / relative).write_text(edit(path.read_text("latin-1")), "latin-1")
        return root

    return make
