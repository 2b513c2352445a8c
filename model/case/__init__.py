"""EPA case folders: their text and netCDF files, grid, clock and forcing."""
