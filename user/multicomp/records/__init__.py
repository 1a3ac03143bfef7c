"""The real records of the book: where they lie, and how they are downloaded and prepared."""
