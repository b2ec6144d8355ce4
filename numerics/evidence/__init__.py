"""What is known of a ROM's error, proved or measured, and the words for it."""
