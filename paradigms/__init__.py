"""The shipped paradigms. They are found through entry points, like a lab's own."""
