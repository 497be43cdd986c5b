"""A stock's data: the record, its readers, its screening and its export."""
