"""Reading measurements, as their publishers lay them out, into common units."""
