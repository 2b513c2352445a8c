"""The document model, the house style and shared sections. Modules named *_section make those."""
