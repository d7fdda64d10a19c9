"""The process in which one tool is measured. It takes pickled calls on standard input, and answers in lines of JSON."""

import gc
import importlib
import json
import pickle
import re
import resource
import sys
import time
from pathlib import Path

ADDRESS_SPACE = 8 << 30


def memory(field):
    """VmRSS or VmHWM, in bytes. `getrusage` would include the peak of the process that started this one."""
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measured(tool, job, arguments):
    started = time.perf_counter()
    try:
        answer = getattr(tool, job)(**arguments)
        if callable(answer):  # what came before was preparation
            started = time.perf_counter()
            answer = answer()
    except Exception as error:
        return {"failure": type(error).__name__, "detail": str(error)[:200]}
    seconds = time.perf_counter() - started
    peak = 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss if hasattr(tool, "IS_COMMAND") else None
    return {"answer": answer, "seconds": seconds, "memory": peak or memory("VmHWM")}


def main():
    resource.setrlimit(resource.RLIMIT_AS, (min(ADDRESS_SPACE, resource.getrlimit(resource.RLIMIT_AS)[0] % 2**64),) * 2)
    name, mode = sys.argv[1:]
    tool = importlib.import_module(f"benchmarks.tools.{name}")
    warm = mode == "warm" and not hasattr(tool, "IS_COMMAND")
    if warm:
        tool.warm_up()
        gc.collect()
    print(memory("VmRSS") if warm else 0, flush=True)
    while sys.stdin.buffer.peek(1):
        print(json.dumps(measured(tool, *pickle.load(sys.stdin.buffer))), flush=True)


if __name__ == "__main__":
    main()
