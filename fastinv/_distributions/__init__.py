"""One file a family: its checks, its law and its class."""
