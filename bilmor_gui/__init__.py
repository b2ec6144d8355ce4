"""The bilmor application: its window and its command line. It holds no mathematics."""
