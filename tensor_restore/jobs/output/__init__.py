"""How does a restoration reach the disk: copied, whole, or in segments that can resume?"""
