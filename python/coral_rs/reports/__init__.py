"""Results as terminal text, plots, HTML pages and Excel workbooks, from one document model."""
