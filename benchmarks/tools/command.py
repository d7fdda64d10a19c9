"""The `rbd` command itself."""

import json
import subprocess
import sys

IS_COMMAND = True


def answer(arguments):
    command = [sys.executable, "-m", "rbd", *arguments, "--json"]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
