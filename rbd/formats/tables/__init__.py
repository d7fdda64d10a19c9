"""Spreadsheets as people keep them: CSV files and workbooks with a header somewhere near the top."""
