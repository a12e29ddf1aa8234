"""How do files get their names, whole and one writer at a time?"""
