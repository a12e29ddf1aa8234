"""How do frames reach the disk and come back?"""
