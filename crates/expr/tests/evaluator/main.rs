//! The evaluator alone. `__test__/compile/differential.test.ts` compares it with V8.

mod json;
mod regex;
mod steps;
mod strings;
mod support;
