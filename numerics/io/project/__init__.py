"""Project files, and the scripts that reproduce a result."""
