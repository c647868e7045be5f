"""Files to model and back. The readers are trusted: a misread file is a false verdict."""
