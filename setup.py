"""Map each top-level folder, with its subpackages, into the `nanoecg` namespace."""

from pathlib import Path

from setuptools import setup

LAYERS = ["records", "golden", "codec", "hdl", "sim", "synth", "studies", "cli"]

setup(
    # `compat` is the root package itself: it keeps the imports of earlier releases working.
    package_dir={"nanoecg": "compat"} | {f"nanoecg.{layer}": layer for layer in LAYERS},
    packages=["nanoecg"]
    + [
        ".".join(["nanoecg", *marker.parent.parts])
        for layer in LAYERS
        for marker in sorted(Path(layer).rglob("__init__.py"))
    ],
    package_data={"": ["py.typed", "*.c", "*.cpp", "*.hpp", "*.v", "*.j2", "*.json", "*.xz"]},
)
