//! The names of properties.

/// The number that `name` spells, if JavaScript takes it for an array index.
#[inline]
pub fn array_index(name: &str) -> Option<u32> {
    match name.as_bytes() {
        b"0" | [b'1'..=b'9', ..] => name.parse().ok().filter(|&index| index != u32::MAX),
        _ => None,
    }
}

/// Whether `Object.prototype` has such a property.
#[inline]
pub fn is_inherited(name: &str) -> bool {
    matches!(
        name,
        "constructor"
            | "hasOwnProperty"
            | "isPrototypeOf"
            | "propertyIsEnumerable"
            | "toLocaleString"
            | "toString"
            | "valueOf"
            | "__proto__"
            | "__defineGetter__"
            | "__defineSetter__"
            | "__lookupGetter__"
            | "__lookupSetter__"
    )
}

/// Names are short and mostly differ at once, so this beats a call to `memcmp`.
#[inline(always)]
pub fn is_same(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).all(|(a, b)| a == b)
}
