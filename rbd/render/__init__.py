"""What people look at: diagrams, fault trees, charts, the report and the live page."""
