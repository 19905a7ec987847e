"""What a person sees: JSON records, the summary made from them, and plots."""
