"""What is not recognition: features, mixing, pictures and error rates."""
