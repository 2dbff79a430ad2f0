"""Models that choose or combine other models, afresh in every fold."""
