"""Arguments in, tables and JSON out; no arithmetic."""
