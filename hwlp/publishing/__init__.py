"""Running the notebooks and gathering what they show. It needs the `book` extra."""
