"""Speed and memory beside Graphillion, RePyability and SCRAM. Run `python -m benchmarks --help`."""
