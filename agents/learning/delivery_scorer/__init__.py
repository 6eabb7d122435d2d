"""`DeliveryScorer`, the network for pieces: its inputs, its layers, and how it fills a pairing."""
