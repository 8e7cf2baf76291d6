//! The N-API surface of the engine: conversions only.
