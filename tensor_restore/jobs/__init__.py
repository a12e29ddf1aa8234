"""How does one file become another?"""
