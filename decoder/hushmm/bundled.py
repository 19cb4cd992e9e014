"""Where the models and lexicons that ship with the package are."""

from pathlib import Path
from typing import Literal

DEFAULT_MODEL = "digits"
GENERAL_MODEL = "english"  # for a grammar whose words the default lacks


def bundled_folder(name: Literal["models", "lexicon"]) -> Path:
    """A wheel holds the folder inside the package; a checkout holds it at the top."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent.parent / name
