"""Small tools that every layer uses: arrays, progress, figures in text and resource files."""
