"""Ids that a careless writer would turn into something other than text."""

from hypothesis import strategies as st

IDS = [
    'say "a"', "a,b", "a;b", "a\tb", " padded ", "=1+1", "'=1+1", "+x", "-5", "@sum", "#1", "007",
    "<svg onload=x>&amp;]]>", r"$\frac{$", "a\nb", "a\r\nb", "\x1b[2J\x07", "\0", "\x1a", "\ufeffz",
    "\u202e\u2028", "gr\xf6\xdfe", "\u7f13\u51b2\U0001f600", "\ufffe",
]  # fmt: skip

ids = st.sampled_from(IDS) | st.text(min_size=1, max_size=5)
