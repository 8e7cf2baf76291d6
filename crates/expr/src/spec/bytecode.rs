//! A function as a list of instructions. `ts/compile/bytecode.ts` says what each means.

use serde::Deserialize;

use super::leaves::{Number, RegexSpec};

pub type Register = u32;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct BytecodeSpec {
    pub(crate) registers: usize,
    pub(crate) presets: Vec<(Register, Preset)>,
    /// Each with the base64 of its encoding.
    pub(crate) regexes: Vec<(RegexSpec, String)>,
    pub(crate) code: Vec<Instruction>,
    pub(crate) entries: Vec<usize>,
    #[serde(default)]
    pub(crate) owns_input: bool,
    #[serde(default)]
    pub(crate) gives_trees: bool,
    pub(crate) warm_up: Option<u64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "kind", deny_unknown_fields, rename_all = "camelCase")]
pub enum Preset {
    Undefined,
    Null,
    Boolean { value: bool },
    Number { value: Number },
    String { value: String },
    Constant { index: usize },
    Regex { index: u32 },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "op", deny_unknown_fields, rename_all = "camelCase")]
pub enum Instruction {
    Move { to: Register, from: Register },
    Call { to: Register, name: String, args: Vec<Register> },
    Array { to: Register, items: Vec<Register> },
    Object { to: Register, names: Vec<Register>, values: Vec<Register> },
    Jump { target: usize },
    Branch { test: String, args: Vec<Register>, when: bool, target: usize },
    Next { to: Register, source: Register, position: Register, walk: Walk, target: usize },
    Sort { array: Register, pair: [Register; 2], key: Option<NumericKey>, target: usize },
    Emit { value: Register },
    Accumulate { accumulator: u32, value: Register, whole: bool },
    Return { value: Register },
    FallBack { reads: Vec<Register> },
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "camelCase")]
pub enum Walk {
    Items,
    Keys,
    Values,
    Entries,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NumericKey {
    pub(crate) path: Vec<Register>,
    pub(crate) descending: bool,
}
