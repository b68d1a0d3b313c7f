"""From other programs' files to a scenario. They only translate."""
