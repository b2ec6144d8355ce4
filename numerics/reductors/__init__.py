"""The methods that make ROMs. Each subpackage is one family of methods."""
