"""PSS/E's files: RAW and RAWX for the network, and ROP for its costs."""
