"""The trusted core. Each module opens with the argument for why acceptance implies truth."""
