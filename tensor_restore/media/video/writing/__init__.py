"""How do frames become a film with the source's timing, tags and other tracks?"""
