"""SEG-Y files: layout, geometry, reading and writing by trace."""
