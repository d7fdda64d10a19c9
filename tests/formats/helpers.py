"""What the tests of the formats share."""

import re
import shutil
import subprocess
import warnings

import pytest

from rbd.api.system import System
from rbd.errors import RbdWarning
from rbd.formats import read_model
from rbd.model.diagram import Catalog
from rbd.model.structure import Subsystem, blocks_of, walk
from tests.oracle import Oracle

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def read(*paths, **options):
    return read_model(paths, **options)


def enumerated(catalog, system=None):
    """The unreliability of fixed blocks, without the engine."""
    return float(Oracle(catalog.diagram(system).root).unreliability())


def unreliability(catalog, system=None, time=None):
    with warnings.catch_warnings(action="ignore", category=RbdWarning):
        return System(catalog.diagram(system), catalog).unreliability(time=time)


def messages(catalog):
    return "\n".join(map(str, catalog.warnings))


def catalog_of(root, **more):
    top = Subsystem("top", root)
    return Catalog({node.name: node for node in walk(top) if isinstance(node, Subsystem)}, blocks_of(top), **more)


def close(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


def scram(path, *options):
    """SCRAM's probability of the one top event, which it prints to six digits."""
    command = ["scram", "--probability", "true", "--ccf", "true", "--limit-order", "1", *options, path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    (probability,) = re.findall(r'<sum-of-products [^>]*probability="([^"]+)"', done.stdout)
    return pytest.approx(float(probability), rel=1e-5, abs=0)
