"""The process in which one tool is measured. It reads its calls from a file, and prints a line of JSON for each."""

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
_MOST_REPEATS, _REPEAT_WITHIN, _SECOND_RUN_WITHIN = 7, 0.5, 3.0


def memory(field):
    """VmRSS or VmHWM, in bytes. `getrusage` would include the peak of the process that started this one."""
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def timed(job, arguments, warm):
    """The answer and the least time: of one run, or if `warm`, of more the quicker it is."""
    times = []
    while True:
        if warm:
            gc.collect()
        started = time.perf_counter()
        answer = job(**arguments)
        times.append(time.perf_counter() - started)
        patience = _SECOND_RUN_WITHIN if len(times) == 1 else _REPEAT_WITHIN
        if not warm or len(times) == _MOST_REPEATS or sum(times) > patience:
            return answer, min(times)


def main():
    resource.setrlimit(resource.RLIMIT_AS, (min(ADDRESS_SPACE, resource.getrlimit(resource.RLIMIT_AS)[0] % 2**64),) * 2)
    name, mode, path = sys.argv[1:]
    tool = importlib.import_module(f"benchmarks.tools.{name}")
    calls, warm, is_command = pickle.loads(Path(path).read_bytes()), mode == "warm", hasattr(tool, "IS_COMMAND")
    if warm:
        tool.warm_up()
    resting = memory("VmRSS") if warm and not is_command else 0
    print("ready", flush=True)
    for job, arguments in calls:
        try:
            answer, seconds = timed(getattr(tool, job), arguments, warm)
        except Exception as error:
            print(json.dumps({"failure": type(error).__name__, "detail": str(error)[:200]}), flush=True)
            continue
        peak = 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss if is_command else memory("VmHWM")
        print(json.dumps({"answer": answer, "seconds": seconds, "memory": peak - resting}), flush=True)


if __name__ == "__main__":
    main()
