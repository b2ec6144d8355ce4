"""What is plotted (charts), and its drawing on the screen (canvas) and in files (printing)."""
