"""One file that holds all that a Business Day's proof needs. docs/audit.md gives its format."""
