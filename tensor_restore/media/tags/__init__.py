"""What does a file say besides its pixels?"""
