"""What does the referee make of a picture alone, and of a result beside it?"""
