"""Reading and writing, for every kind of file: text, tables, advice on a refusal, and whole writes."""
