"""Snakemake's command line."""


def take_option(words: list[str], *flags: str) -> list[str]:
    """Remove every use of an option from `words`, and return all of its values."""
    values, others, taking = [], [], False
    for word in words:
        flag, _, attached = word.partition("=") if word.startswith("--") else (word[:2], "", word[2:].lstrip("="))
        if word.startswith("-"):
            taking = flag in flags
        if not taking:
            others.append(word)
        elif not word.startswith("-"):
            values.append(word)
        elif attached:
            values.append(attached)
    words[:] = others
    return values
