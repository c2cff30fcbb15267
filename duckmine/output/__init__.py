"""Rows and summaries as files, frames and text."""
