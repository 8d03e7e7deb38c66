"""From the stored jobs to verdicts, tables and figures."""
