"""The distributions, with a file named for each public class or function."""
