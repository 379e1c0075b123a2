import runpy
from pathlib import Path


def test_stubs_are_current():
    tool = runpy.run_path(str(Path(__file__).parent.parent / "tools" / "stubs.py"))
    written = {path: path.read_text() for path in tool["FOLDER"].rglob("*.pyi")}
    assert written and written == tool["stubs"](), "run python tools/stubs.py"
