"""The sediment of `model.sediment` under CGEM's bottom layer: EPA's eighth flux switch."""
