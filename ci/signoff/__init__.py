"""`make signoff`: its steps, the evidence that they leave, and the table of docs/signoff.md."""
