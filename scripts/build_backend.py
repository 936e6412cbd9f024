"""Setuptools' build backend, at the version that pyproject.toml asks for.

In a venv made with --system-site-packages, pip 22.0 puts the system's packages ahead of those
that it has just installed for the build. The system's older setuptools then refuses
pyproject.toml or, on Ubuntu 22.04, passes over it and installs an empty package named UNKNOWN.
"""

import site
import sys

_SYSTEM = site.getsitepackages([sys.base_prefix])
sys.path.sort(key=lambda folder: folder in _SYSTEM)

from setuptools.build_meta import *  # noqa: E402, F403
