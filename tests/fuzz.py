"""Fuzz one of our readers with atheris, starting from our own examples: `python -m tests.fuzz dot --seconds 180`.

Every input must give a model or an RbdError within a few CPU seconds. An input that does not is saved, one for each
place in the code, and the run goes on. The exit status is 1 if there was any.
"""

import argparse
import importlib
import os
import random
import re
import signal
import sys
import time
import traceback
import warnings
from pathlib import Path

ROOT = Path(__file__).parent.parent
SLOW = 5  # CPU seconds

# For each reader: the function, the file's ending, and the examples that it starts from.
READERS = {
    "rbd": ("rbd.api.loading.load", ".rbd", "**/*.rbd"),
    "dot": ("rbd.api.loading.load", ".dot", "**/*.dot"),
    "gml": ("rbd.api.loading.load", ".gml", "**/*.gml"),
    "edges": ("rbd.api.loading.load", ".csv", "formats/campus.[ce]*"),
    "galileo": ("rbd.api.loading.load", ".dft", "**/*.dft"),
    "bench": ("rbd.formats.netlists.read_bench", ".bench", "**/*.bench"),
    "parts": ("rbd.formats.parts.read_parts", ".csv", "**/*.csv"),
    "life": ("rbd.formats.life_data.read_life_data", ".csv", "**/lives.csv"),
    "load": ("rbd.formats.loads.read_load", ".csv", "**/load.csv"),
}

# More examples. They are also written beside each input, so that a model can name them.
BESIDE = {
    "lives.csv": "time (h),state,count,from,to\n120,failed,1,,\n340,failed,2,,\n,failed,1,400,500\n900,running,6,,\n",
    "load.csv": "demand (MW),duration (h)\n170,8\n90.5,16\n",
    "stock.csv": "Name,FIT,MTTR,Capacity\nfan,500,8,100\nbelt,TBD,,\n",
    "uncertain.rbd": """include "stock.csv"
let lam ~ lognormal(mean = 2e-5/h, error_factor = 3)
let p ~ beta(a = 2, b = 50); let m ~ triangular(low = 1 h, mode = 2 h, high = 9 h)
block A, T: rate = lam, mttr = m, start_failure = p
block B: life = fit("lives.csv", law = weibull)
demand "load.csv"
system s = standby(B, A) -> fan -> fdep(T, A, chance = 0.5)
""",
}


def samples(reader):
    found = [path.read_bytes() for path in sorted((ROOT / "examples").glob(READERS[reader][2]))]
    found += [
        text.encode() for name, text in BESIDE.items() if Path(name).match(READERS[reader][2].removeprefix("**/"))
    ]
    for page in sorted((ROOT / "docs").glob("*.md")) if reader == "rbd" else ():
        found += re.findall(rb"^```rbd\n(.*?)^```", page.read_bytes(), re.MULTILINE | re.DOTALL)
    return found


def too_slow(*_):
    raise TimeoutError(f"more than {SLOW} CPU seconds")


def fuzz(reader, seconds, folder):
    import atheris

    function, suffix, _ = READERS[reader]
    (corpus := folder / reader).mkdir(parents=True, exist_ok=True)
    for number, sample in enumerate(seeds := samples(reader)):
        (corpus / str(number)).write_bytes(sample)
    for name, text in BESIDE.items():
        (folder / name).write_text(text)
    lines = b"".join(seeds).splitlines(keepends=True)
    path, places, counts = folder / f"input{suffix}", set(), {"read": 0, "refused": 0, "failed": 0}

    def mutate(data, most, seed):
        """Bytes are changed, words are changed, or a line of another example is put in."""
        if (rng := random.Random(seed)).random() < 0.3:  # most of the corpus is soon refused at its first mistake
            data = rng.choice(seeds)
        if rng.random() < 0.4 or not (text := data.decode(errors="ignore")):
            return atheris.Mutate(data, most)
        if rng.random() < 0.7:
            return damaged(text, rng).encode()[:most]
        own = data.splitlines(keepends=True)
        own.insert(rng.randint(0, len(own)), rng.choice(lines))
        return b"".join(own)[:most]

    def attempt(data):
        path.write_bytes(data)
        signal.setitimer(signal.ITIMER_VIRTUAL, SLOW)
        try:
            read(str(path), **({"all_terminals": True} if reader in ("dot", "gml", "edges") and len(data) % 2 else {}))
            counts["read"] += 1
        except RbdError as error:
            counts["refused"] += bool(str(error))
        except Exception as error:
            counts["failed"] += 1
            frame = [each for each in traceback.extract_tb(error.__traceback__) if each.filename != __file__][-1]
            if (place := f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}") not in places:
                places.add(place)
                (folder / f"{place}{suffix}").write_bytes(data)
                print(f"{folder / place}{suffix}: {error!s:.200}", flush=True)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        if time.process_time() > end:
            print(reader, counts, flush=True)
            os._exit(bool(places))

    warnings.simplefilter("ignore")
    signal.signal(signal.SIGVTALRM, too_slow)
    with atheris.instrument_imports(
        include=["rbd"], exclude=["rbd.solvers"]
    ):  # numba cannot compile what is instrumented
        from rbd.errors import RbdError
        from tests.formats.test_fuzz import damaged

        module, _, name = function.rpartition(".")
        read = getattr(importlib.import_module(module), name)
        end = time.process_time() + seconds
        options = [sys.argv[0], str(corpus), "-max_len=6000", "-verbosity=0", f"-artifact_prefix={folder}/"]
        atheris.Setup(options, attempt, custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reader", choices=READERS)
    parser.add_argument("--seconds", type=float, default=180, help="of CPU time")
    parser.add_argument("--folder", type=Path, default=Path("out/fuzz"), help="for the corpus and the findings")
    fuzz(**vars(parser.parse_args()))
