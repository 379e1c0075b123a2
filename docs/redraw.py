"""Redraw the pictures that a page's own code saves: `python docs/redraw.py docs/tutorial.md`."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path


def redraw(page):
    text = page.read_text(encoding="utf-8")
    source = "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.S | re.M))
    with tempfile.TemporaryDirectory() as folder:  # examples write other files too
        script = Path(folder, "page.py")
        script.write_text(source, encoding="utf-8")
        subprocess.run([sys.executable, script], cwd=folder, check=True)
        for picture in sorted(Path(folder).glob("*.png")):
            if f"]({picture.name})" in text:
                print(shutil.copy(picture, page.parent))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for name in sys.argv[1:]:
        redraw(Path(name))
