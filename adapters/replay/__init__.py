"""Running the packs of a file: one by one (`local`, `remote`), or all as one plan (`whole`)."""
