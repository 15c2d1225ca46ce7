"""The forms of words and terms: inflection, compounds, and the form for a glossary."""
