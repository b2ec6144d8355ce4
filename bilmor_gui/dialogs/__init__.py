"""Dialogs. All are opened without a nested event loop."""
