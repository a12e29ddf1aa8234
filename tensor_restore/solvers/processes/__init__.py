"""How is a Krylov space built? The processes, apart from the methods that use them."""
