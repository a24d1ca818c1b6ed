"""What goes into a user's flow: the export folder, and synthesis."""
