"""The report: it asks the analyses for results, and puts them in words, tables and one page."""
