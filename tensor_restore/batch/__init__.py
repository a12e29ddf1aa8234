"""Which tasks, and where do they run?"""
