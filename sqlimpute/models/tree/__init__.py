"""Classification and regression trees, whose leaves become classes."""
