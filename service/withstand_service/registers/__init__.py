"""Registers of assets as people save them, in CSV and XLSX, read into the body of a portfolio.

Whatever a file marks or makes plain is detected. What it leaves open is refused, with the option that settles it.
"""

from withstand_service.registers.options import RegisterOptions
from withstand_service.registers.register import read_register

__all__ = ["RegisterOptions", "read_register"]
