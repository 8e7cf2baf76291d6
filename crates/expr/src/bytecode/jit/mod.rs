//! Machine code for bytecode that has run long enough to repay it, made by Cranelift.
//!
//! Registers become the processor's own. Numbers, tests, and lookups in arrays and objects are done inline; every other
//! case calls the interpreter for that one instruction, so the two cannot disagree on what is rare.
//!
//! ```text
//! types      which registers are always numbers, and which must stay in memory
//! registers  reading and writing them
//! translate  each instruction's inline case
//! ```

mod registers;
mod translate;
mod types;

use std::{cell::Cell, ffi::c_void};

use cranelift_codegen::{
    Context,
    control::ControlPlane,
    settings::{self, Configurable},
};
use memmap2::{Mmap, MmapMut};

use super::op::Op;
use crate::heap::Value;

/// Runs the instruction at a position and gives the position of the next, or [`FELL_BACK`]. For [`CHECK`], it looks
/// whether a loop should go on.
pub type Step = unsafe extern "C" fn(frame: *mut c_void, at: u32) -> u32;

pub const FELL_BACK: u32 = u32::MAX;
pub const CHECK: u32 = u32::MAX - 1;

/// What machine code and the interpreter share, besides the registers.
#[repr(C)]
pub struct Shared<'a> {
    pub rounds_left: Cell<u32>,
    /// The last two strings that were found to be ASCII, which can be indexed inline.
    pub ascii: [Cell<Value<'a>>; 2],
}

/// Gives the register that holds the result, or [`FELL_BACK`].
type Entry = unsafe extern "C" fn(
    frame: *mut c_void,
    start: u32,
    registers: *const Cell<Value<'_>>,
    hints: *const Cell<u32>,
    shared: *const Shared<'_>,
) -> u32;

/// What is compiled.
pub struct Source<'s> {
    pub ops: &'s [Op],
    pub entries: &'s [usize],
    /// What each register holds at first.
    pub registers: &'s [Value<'s>],
    /// Whether the heap must be told of each write, so that it can be undone.
    pub logs_writes: bool,
    pub step: Step,
}

pub struct MachineCode(Mmap);

impl MachineCode {
    /// Nothing on a processor or a system that does not allow it. The interpreter then goes on.
    pub fn new<'s>(source: &'s Source<'s>) -> Option<Self> {
        let mut flags = settings::builder();
        flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).ok()?;
        flags.set("enable_probestack", "true").and_then(|()| flags.set("probestack_strategy", "inline")).ok()?;
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        // The layouts that the code reads are those of a 64-bit, little-endian processor.
        if isa.pointer_bytes() != 8 || cfg!(target_endian = "big") {
            return None;
        }
        let mut context = Context::for_function(translate::function(source, &*isa));
        let compiled = context.compile(&*isa, &mut ControlPlane::default()).ok()?;
        // An old processor rounds by calling a library, whose address would have to be filled in.
        let code = Some(compiled.code_buffer()).filter(|_| compiled.buffer.relocs().is_empty())?;
        let mut memory = MmapMut::map_anon(code.len()).ok()?;
        memory.copy_from_slice(code);
        let memory = memory.make_exec().ok()?;
        // SAFETY: the range is that of the mapping, which holds the new code.
        unsafe { wasmtime_internal_jit_icache_coherence::clear_cache(memory.as_ptr().cast(), memory.len()) }.ok()?;
        wasmtime_internal_jit_icache_coherence::pipeline_flush_mt().ok()?;
        Some(Self(memory))
    }

    /// # Safety
    /// `start` is an entry of the source, or the start of a comparator. The slices have an item for each of its registers
    /// and instructions, its constants are alive, and `frame` is what its `step` expects, with these same slices.
    #[inline]
    pub unsafe fn run<'a>(
        &self,
        frame: *mut c_void,
        start: usize,
        registers: &[Cell<Value<'a>>],
        hints: &[Cell<u32>],
        shared: &Shared<'a>,
    ) -> u32 {
        // SAFETY: the mapping holds a function of this signature, in the platform's C convention. It reads an object
        // only after checking the value's tag, and a cell only after checking its position against the object's length.
        unsafe {
            let entry = std::mem::transmute::<*const u8, Entry>(self.0.as_ptr());
            entry(frame, start as u32, registers.as_ptr(), hints.as_ptr(), shared)
        }
    }
}
