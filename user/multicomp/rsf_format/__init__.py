"""The RSF format: headers, binaries, and the streams of traces in and out."""
