"""`FlowScorer` in XR, where it starts from the candidates of the tuned rule, and corrects their worth."""
