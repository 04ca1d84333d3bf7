"""Train the quality network. Only this folder needs PyTorch."""
