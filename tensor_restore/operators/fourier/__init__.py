"""How is a blur applied quickly on a torus, in single precision?"""
