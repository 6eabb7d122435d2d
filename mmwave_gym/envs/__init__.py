"""The Gymnasium environments, and the batch of worlds under all of them."""
