"""From flow to repeated surveys, and from two surveys back to the cells."""
