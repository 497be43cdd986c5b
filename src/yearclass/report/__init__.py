"""The page template, the plot style, and the base of every command's result."""
