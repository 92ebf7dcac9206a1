"""The stored form of the page's work, which `jufdm fit` can repeat."""
