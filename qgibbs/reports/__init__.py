"""What a person sees: JSON records, and the summaries, reports and plots made from them."""
