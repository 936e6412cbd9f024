"""GNU Radio wrappers round the library. No mathematics here."""
