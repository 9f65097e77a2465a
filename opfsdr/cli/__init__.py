"""The command line, one module a command. Each imports numeric code only when it runs."""
