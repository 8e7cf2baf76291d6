//! The vectorised evaluator for compiled lambdas.
