"""The auction as mathematics: commodities, rights as columns, limits as rows, and the δ cut."""
