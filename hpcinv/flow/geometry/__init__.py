"""Cell volumes and the faces between cells, for block-centred and corner-point grids."""
