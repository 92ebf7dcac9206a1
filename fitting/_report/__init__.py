"""Results as text, figures, tables and pages. Nothing is computed here."""
