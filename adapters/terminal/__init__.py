"""Readable output. Functions here give lines of text, coloured with ANSI codes, for `text.show` to print."""
