"""What strategies remember, and the classes and lists that hold them."""
