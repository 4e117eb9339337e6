"""Figures. They take plain tables and import nothing else from the package."""
