"""An answer in words, tables and figures, as plain data. The service draws these, and knows no topic."""
