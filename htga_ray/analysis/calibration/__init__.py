"""Calibration by orthogonal array: the arrays, the analysis of their runs, and its report."""
