"""One file a named law: its formulas, its ranges and its class."""
