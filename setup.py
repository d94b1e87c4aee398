"""Installs the four top-level source folders under the one name `teamspiel`."""

from setuptools import find_packages, setup

FOLDERS = ("games", "algorithms", "evaluation", "scripts")

setup(
    name="teamspiel",
    version="0.1.0",
    description="OpenSpiel games, agents and evaluation for play with teammates, known or hidden",
    python_requires=">=3.11",
    package_dir={f"teamspiel.{folder}": folder for folder in FOLDERS},
    packages=[
        f"teamspiel.{package}"
        for package in find_packages(include=[*FOLDERS, *(f"{folder}.*" for folder in FOLDERS)])
    ],
    package_data={
        "": [
            "py.typed",
            "templates/*",
            "static/**/*",
            "weights/**/run.json",
            "weights/**/*.safetensors",
        ],
    },
    include_package_data=False,
    install_requires=[
        "absl-py>=2.1,<3",
        "dm-tree>=0.1.8,<1",  # OpenSpiel's Deep CFR imports it, and does not say so.
        "fastapi>=0.115,<1",
        "filelock>=3.25,<5",
        "httpx>=0.28,<1",
        "jinja2>=3.1,<4",
        "matplotlib>=3.8.4,<4",
        "ml-collections>=1.0,<2",
        "networkx>=3.2,<4",
        "numba>=0.61,<1",
        "numpy>=2.0,<3",
        "open_spiel>=2.0.2,<2.1",
        "osmium>=4.0,<5",
        "psutil>=6,<8",
        "pydantic>=2.7,<3",
        "rich>=13.7,<16",
        "safetensors>=0.4,<1",
        "scipy>=1.13,<2",
        "segno>=1.6,<2",
        "sniffio>=1.3,<2",  # Without it, httpcore tries to import it again at every request.
        "torch>=2.4,<3",
        "uvicorn>=0.44,<1",  # An older one never notices that a page has vanished.
        "websockets>=15,<18",
    ],
    extras_require={
        "ray": ["ray>=2.61,<3"],
        "test": [
            "hypothesis>=6.100,<7",
            "mypy>=2.0,<3",
            "playwright>=1.48,<2",
            "pettingzoo>=1.25,<2",
            "pytest>=8,<10",
            "pytest-xdist>=3.6,<4",
            "ruff>=0.17,<0.18",
            "shimmy>=2.1,<2.2",  # The tests hold docs/own-game.md to this version's traps.
            "types-psutil>=6,<8",
        ],
    },
    entry_points={"console_scripts": ["teamspiel = teamspiel.scripts._main:main"]},
)
