"""The HTTP service, the job workers and the command line, over the `withstand` library."""
