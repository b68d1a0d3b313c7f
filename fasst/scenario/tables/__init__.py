"""Tables as users have them, read into tidy rows and arrays."""
