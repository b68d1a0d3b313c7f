"""Tables as users have them: file -> cells -> sheet -> table -> series."""
