//! Chosen programs.
