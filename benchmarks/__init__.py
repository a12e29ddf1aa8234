"""`make bench`: quality, speed and memory beside peers measured in the same run."""
