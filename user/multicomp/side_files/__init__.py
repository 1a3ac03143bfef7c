"""The files that go with any data: values for each trace, trace headers and attributes."""
