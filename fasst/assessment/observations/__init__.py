"""The kinds of observation. To add one, write its module and list it in `kinds.READERS`."""
