"""Tells PyInstaller, through an entry point, of the hook in this folder."""

import os


def hook_folders() -> list[str]:
    return [os.path.dirname(__file__)]
