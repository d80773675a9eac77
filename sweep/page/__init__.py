"""One HTML file in which to explore a result.

`document` puts it together from a JSON description, the packed maps, and the scripts in assets/.
Of those, main.js starts the page, and explorer.js holds its state.
"""
