"""Files into the open auction, with a preview, and tables out."""
