"""The frame around the pages: window, menus, start page and help."""
