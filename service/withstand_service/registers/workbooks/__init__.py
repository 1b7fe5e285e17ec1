"""Workbooks: XLSX and ODS to read, and XLSX to write."""
