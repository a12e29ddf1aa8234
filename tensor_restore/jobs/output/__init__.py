"""How does a result reach the disk? Guarded; and copied, whole, or in segments that can resume."""
