"""The page for biologists. It gathers what the user says, and calls the public interface."""
