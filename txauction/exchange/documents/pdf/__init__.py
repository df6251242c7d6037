"""Documents as pages, for a PDF file, a printer or the screen. Qt shapes the text, so any script prints."""
