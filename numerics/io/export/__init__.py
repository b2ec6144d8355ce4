"""Writes ROMs, systems and tables, and reads an exported ROM back."""
