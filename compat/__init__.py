"""Open hardware for a wearable ECG patch. docs/api.md lists the public names."""

from . import moved as _moved

_moved.install()
