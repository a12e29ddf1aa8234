"""How is a well-posed linear system solved?"""
