"""Workbooks, tables and figures."""
