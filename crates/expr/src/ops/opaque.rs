//! The opaque values that compiled code computes with: dates, Sets, Maps and instances of classes.

use pairdd_value::{
    Arena, Decoder, Field, Span, Val,
    tag::{self, kind},
};

/// The time of a date.
#[inline(always)]
pub fn time_of(value: Val<'_>) -> Option<f64> {
    let Val::Opaque(encoding) = value else { return None };
    let [_, kind::DATE, _, _, _, _, time @ ..] = encoding.get() else { return None };
    Some(f64::from_le_bytes(time.try_into().ok()?))
}

#[inline]
pub fn date(time: f64, arena: &Arena) -> Val<'_> {
    let [a, b, c, d, e, f, g, h] = if time.is_nan() { 0x7ff8 << 48 } else { time.to_bits() }.to_le_bytes();
    Val::Opaque(Span::new(arena.alloc([tag::OPAQUE, kind::DATE, 8, 0, 0, 0, a, b, c, d, e, f, g, h])))
}

/// What an opaque value holds, where that is itself a value.
pub enum Contents<'a> {
    Set(&'a [Val<'a>]),
    /// Each entry is an array of two.
    Map(&'a [Val<'a>]),
    /// An object with no prototype.
    Bare(&'a [Field<'a>]),
    Instance {
        class: f64,
        fields: &'a [Field<'a>],
    },
}

pub fn contents<'a>(value: Val<'a>, arena: &'a Arena) -> Option<Contents<'a>> {
    let Val::Opaque(encoding) = value else { return None };
    let (kind, payload) = (encoding.get()[1], &encoding.get()[tag::OPAQUE_HEADER..]);
    if !matches!(kind, kind::SET | kind::MAP | kind::BARE_OBJECT | kind::INSTANCE) {
        return None;
    }
    Some(match (kind, Decoder::new(payload).value(arena).ok()?) {
        (kind::SET, Val::Arr(members)) => Contents::Set(members.get()),
        (kind::MAP, Val::Arr(entries)) => Contents::Map(entries.get()),
        (kind::BARE_OBJECT, Val::Obj(fields)) => Contents::Bare(fields.get()),
        (kind::INSTANCE, Val::Arr(parts)) => {
            let &[Val::Num(class), Val::Obj(fields)] = parts.get() else { return None };
            Contents::Instance { class, fields: fields.get() }
        }
        _ => return None,
    })
}

/// The opaque value of that kind around `payload`. `scratch` is room to encode it in.
pub fn wrap<'a>(kind: u8, payload: Val<'_>, scratch: &mut Vec<u8>, arena: &'a Arena) -> Val<'a> {
    scratch.clear();
    scratch.extend_from_slice(&[tag::OPAQUE, kind, 0, 0, 0, 0]);
    pairdd_value::encode(payload, scratch);
    let len = (scratch.len() - tag::OPAQUE_HEADER) as u32;
    scratch[2..tag::OPAQUE_HEADER].copy_from_slice(&len.to_le_bytes());
    Val::Opaque(Span::new(arena.alloc_slice_copy(scratch)))
}
