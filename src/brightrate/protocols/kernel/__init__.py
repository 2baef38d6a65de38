"""The compiled no-feedback simulator. docs/methods.md derives its equations."""
