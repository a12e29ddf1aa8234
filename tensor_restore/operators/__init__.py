"""Linear operators on tensors: the Einstein product, blurs and their diagonal forms."""
