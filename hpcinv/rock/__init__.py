"""Rock physics with derivatives."""
