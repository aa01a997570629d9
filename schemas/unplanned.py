"""What taktd does not plan for, and the names of the fields, columns and tables that ask for it."""

import re

_FEATURES = {
    "maximum waits between operations": r"\bmax(imum)? (time )?(wait|lag|delay|gap|queue time|hold)"
    r"|\b(no|zero) wait\b|\b(shelf|pot) life\b|\bq time\b|\btime lag max|\b(wait|lag)( time)? (max|limit)",
    "batch ovens, whose load starts and ends together": r"^(max |min |is |parallel )?batch(es|ing|ed|able)?$"
    r"|(?<!transfer )\bbatch (size|capacity|qty|quantity|limit|time|duration|family|group|machine|process)"
    r"|\b(oven|furnace|kiln|autoclave)s?\b|\bload size\b|\bmax(imum)? (batch|load)\b",
    "buffers of a given size": r"\bbuffers?\b(?! (time|days?|hours?|h|min|minutes|stock)\b)"
    r"|\b(queue|storage|wip) (size|limit|capacity)\b|\bmax(imum)? (wip|queue)\b",
}


def unplanned_feature(name: str) -> str | None:
    """A clause that says what is not planned for, if a name such as `maxWait` or `Batch size` asks for it."""
    phrase = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    found = (feature for feature, signs in _FEATURES.items() if re.search(signs, phrase))
    return next((f"taktd does not plan for {feature}" for feature in found), None)
