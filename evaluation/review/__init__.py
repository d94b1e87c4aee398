"""Reviews of played games: our own records, and games of Avalon from real tables or other sites."""

from teamspiel.evaluation.review._writing import review_page, write_review

__all__ = ["review_page", "write_review"]
