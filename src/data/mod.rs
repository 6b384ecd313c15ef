//! Tables: reading, column types, encoding, splits and the built-in datasets.
