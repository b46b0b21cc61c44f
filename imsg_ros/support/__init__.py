"""What every folder needs: errors, atomic files, progress and JAX set-up."""
