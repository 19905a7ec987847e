"""What every package needs: arrays, limits on time and memory, files, processes and progress."""
