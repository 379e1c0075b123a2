"""A frozen program needs the shipped tables, and the modules that are imported by name."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

datas = collect_data_files("fastinv", includes=["**/*.npy"])
hiddenimports = collect_submodules("fastinv", lambda name: name.startswith("fastinv._"))
hiddenimports = [
    name
    for name in hiddenimports
    if not name.startswith(("fastinv._cli", "fastinv._pyinstaller", "fastinv.__"))
]
