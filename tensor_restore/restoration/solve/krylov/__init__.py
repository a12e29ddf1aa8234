"""How do the paper's methods meet pictures?"""
