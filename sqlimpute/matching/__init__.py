"""What donor methods share: roles, classes and widening, and the write-back."""
