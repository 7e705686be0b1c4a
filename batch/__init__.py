"""The command, job files, frame sequences and the farm. They call `api`."""
