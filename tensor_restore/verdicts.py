"""The words for a verdict, which the command line and the review page share."""

FOUND = "no PSF was given; "  # The start of the note that says what was found and removed.
LEFT = {
    "sharp": "the picture looks sharp already, so it is left as it is",
    "sharp_subject": (
        "a part is sharp already and the softness beside it looks meant, so it is left as it is"
    ),
    "soft_by_nature": (
        "the picture looks soft by nature or enlarged, and not blurred by a camera, so it is left "
        "as it is"
    ),
    "unsure": "the picture may be blurred, but I am not sure, so it is left as it is",
    "no_psf_fits": "no blur that I can remove fits, so it is left as it is",
    "measurement": "this is a measurement, which no camera shook, so it is left as it is",
    "too_small": "the picture is too small to judge, so it is left as it is",
    "restored_before": "it has been restored before, so it is left as it is",
}
