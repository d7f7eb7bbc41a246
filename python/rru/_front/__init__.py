"""Compiles a Python function to rru's IR. `docs/architecture.md` has the map."""
