"""Runs named, resumable tasks and stores named arrays. It knows no analysis."""
