"""Files: systems and signals in; ROMs, tables and projects out."""
