"""Reading a result's datasets, and spelling their contents as text and LaTeX."""
