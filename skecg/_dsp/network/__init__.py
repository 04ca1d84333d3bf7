"""Run the networks without PyTorch, for the denoiser, beat detection and quality."""
