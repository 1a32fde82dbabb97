"""Job shops at the command line: their dates, and a schedule as a table, a chart or packs."""
