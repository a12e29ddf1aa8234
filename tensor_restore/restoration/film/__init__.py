"""A film's blur changes. Where are its cuts, and what does each shot need?"""
