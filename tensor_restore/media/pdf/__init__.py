"""Scanned PDFs: their pictures are restored, and all else stays."""
