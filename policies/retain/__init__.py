"""The *retain* stage: which part of a plan is committed."""
