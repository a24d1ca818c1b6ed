"""Functional coverage, code coverage and the test plan."""
