"""The glucose monitor: engine, runtime, screens and analyses."""
