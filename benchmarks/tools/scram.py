"""SCRAM, as a command. Its BDD gives the exact probability; cut sets are limited to order 1, which is its quickest."""

import re
import subprocess

IS_COMMAND = True


def fault_tree(path):
    command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", "--no-indent", path]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.search(r'<sum-of-products [^>]*probability="([^"]+)"', report)[1])


def mean(path, runs):
    command = ["scram", "--bdd", "--uncertainty", "true", "--num-trials", str(runs), "--limit-order", "1", path]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.search(r'<mean value="([^"]+)"', report)[1])


def reliability(path):
    return 1 - fault_tree(path)
