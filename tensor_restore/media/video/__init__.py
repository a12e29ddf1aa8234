"""Video, through the bundled ffmpeg."""
