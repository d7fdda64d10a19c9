"""Storm, with its symmetry reduction and its don't-care states. `modular` switches its modularisation on."""

import tempfile
from pathlib import Path

import stormpy
from stormpy import dft


def warm_up():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pair.dft")
        path.write_text("toplevel T;\nT wsp A B;\nA lambda=1 dorm=0;\nB lambda=1 dorm=0;\n")
        dynamic_fault_tree(str(path), 1.0, modular=True)


def dynamic_fault_tree(path, hours, modular):
    environment = dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = modular
    tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(path))
    return dft.analyze_dft(tree, stormpy.parse_properties(f'Pmin=? [F<={hours} "failed"]'), environment=environment)[0]
