"""Files in, validated data out. Nothing here imports JAX."""
