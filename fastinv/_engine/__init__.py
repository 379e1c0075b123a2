"""From checked parameters to a filled array: tiles, threads, broadcasting, dtype and out."""
