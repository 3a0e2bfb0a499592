"""Workbooks. python-calamine reads their values, but gives an error or a formula with no value as empty text.

One module for each format finds those cells.
"""
