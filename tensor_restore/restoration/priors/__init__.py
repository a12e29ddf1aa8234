"""What do scenes look like? One denoiser a file; none of them inverts a blur."""
