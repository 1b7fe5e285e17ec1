"""Registers of assets as people save them, in CSV, XLSX and ODS, read into the body of a portfolio and written back.

Whatever a file marks or makes plain is detected. What it leaves open is refused, with the option that settles it.
"""
