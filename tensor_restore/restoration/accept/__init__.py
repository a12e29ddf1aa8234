"""What is kept? The policy, the blend of the results, and the verdict in words."""
