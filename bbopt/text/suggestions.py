"""Suggests what a misspelt word may have meant."""

from collections.abc import Collection, Iterable

from bbopt.text.wording import quoted


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A sentence that suggests the nearest of the choices, or `otherwise` if none is near."""
    nearest = nearest_word(word, choices)
    return otherwise if nearest is None else f"Did you mean `{nearest}`?"


def not_among(word: str, choices: Collection[str], kind: str) -> str:
    """Completes a sentence about the word."""
    return f"is not {kind}. " + did_you_mean(word, choices, f"Choose {quoted(choices, 'or')}.")


def nearest_word(word: str, choices: Iterable[str]) -> str | None:
    import difflib

    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1, cutoff=0.7)
    return by_lower_case[matches[0]] if matches else None
