"""What commands share: their options, their input and their printing."""
