"""The parts of the report. Each module's `measure` returns its Markdown."""
