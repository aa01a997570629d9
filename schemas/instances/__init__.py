"""Readers of static instances: benchmark files, order books and event files."""
