"""Training with torch, which the extra `learn` installs. Nothing outside this folder imports torch."""
