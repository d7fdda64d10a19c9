"""Everything about a system on one HTML page: as a file, and live while the model is edited."""
