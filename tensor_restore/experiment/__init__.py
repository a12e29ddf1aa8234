"""How is test data made, and a result scored against its truth?"""
