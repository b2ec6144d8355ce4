"""Views of the document, and the controls that edit it."""
