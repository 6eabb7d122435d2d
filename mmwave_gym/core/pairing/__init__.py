"""One pairing, whatever it carries: rules 2 and 3, the links that may still join it, failure and measuring."""
