"""Figures in the manner of the other Mark-0 papers, and the claims of their abstracts."""
