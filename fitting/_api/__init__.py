"""The front doors. Each joins the stages for one kind of input, and holds no method."""
