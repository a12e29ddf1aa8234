"""How is an input opened, and what is known of it?"""
