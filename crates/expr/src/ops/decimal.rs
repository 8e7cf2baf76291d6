//! Numbers to text and back.

use super::{
    float::{MAX_SAFE_INTEGER, is_safe_integer},
    whitespace::{trim_end, trim_start},
};

const ONES: u64 = u64::from_le_bytes([1; 8]);
/// Flipping these bits turns eight digits into their values.
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// Each is exact, so dividing a safe integer by one rounds just once.
const POWERS_OF_TEN: [f64; 20] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19];

/// The value of `text`, if it has one of the commonest forms. `head` is the eight bytes from its start.
#[inline(always)]
pub fn quick_decimal(head: [u8; 8], text: &[u8]) -> Option<f64> {
    if text.len() <= 8 { short_decimal(u64::from_le_bytes(head), text.len()) } else { long_integer(text) }
}

/// The value of the first `len` bytes of `word`, if they are digits with an optional minus sign and point.
///
/// All eight bytes are worked on at once, with no branch on the sign, the length or the place of the point.
#[inline(always)]
fn short_decimal(word: u64, len: usize) -> Option<f64> {
    const TWO_TO_52: f64 = (1u64 << 52) as f64;
    const MINUS: u64 = (b'-' ^ b'0') as u64;
    const POINT: u64 = (b'.' ^ b'0') as u64;
    if len.wrapping_sub(1) >= 8 {
        return None;
    }
    // Digits become their values, the sign becomes a leading zero, and the last byte moves to the top.
    let word = word ^ ZEROS;
    let is_negative = u64::from(word & 0xff == MINUS);
    let digits = (word ^ (is_negative * MINUS)) << (64 - 8 * len);
    // The first byte with this bit set is no digit. It must be a point, and the bytes before it move up over it.
    let marks = (digits >> 4) & ONES;
    let point = marks & marks.wrapping_neg();
    let has_point = u64::from(point != 0);
    let before = point - has_point;
    let digits = digits ^ (point * POINT);
    let not_point = digits & (point * 0xff);
    let digits = digits.wrapping_add((digits & before) * 0xff);
    if not_point | not_digits(digits) != 0 || len as u64 <= is_negative + has_point {
        return None;
    }
    // The x86 instruction for this conversion waits for the old value of its register: the last row's division.
    let whole = f64::from_bits(TWO_TO_52.to_bits() | eight_digits(digits)) - TWO_TO_52;
    let decimals = 7 - (point | 1 << 56).trailing_zeros() as usize / 8;
    Some(f64::from_bits((whole / POWERS_OF_TEN[decimals]).to_bits() | is_negative << 63))
}

/// Zero if every byte is below ten.
#[inline(always)]
fn not_digits(digits: u64) -> u64 {
    (digits | digits.wrapping_add(ONES * 6)) & (ONES * 0xf0)
}

/// The number whose decimal digits are the bytes of `digits`, lowest byte first.
#[inline(always)]
fn eight_digits(digits: u64) -> u64 {
    let pairs = digits.wrapping_mul(10 * 256 + 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul(100 * 65536 + 1) >> 16 & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul((10000 << 32) + 1) >> 32
}

/// The value of `text` if it is 9 to 15 digits, as identifiers and timestamps are.
#[inline(always)]
fn long_integer(text: &[u8]) -> Option<f64> {
    let spare = 16usize.checked_sub(text.len()).filter(|spare| (1..8).contains(spare))?;
    let high = (u64::from_le_bytes(*text.first_chunk()?) ^ ZEROS) << (8 * spare);
    let low = u64::from_le_bytes(*text.last_chunk()?) ^ ZEROS;
    (not_digits(high) | not_digits(low) == 0)
        .then(|| (eight_digits(high) * 100_000_000 + eight_digits(low)) as i64 as f64)
}

/// The value of `text` if it is a plain decimal whose digits make a safe integer.
#[inline]
pub fn plain_decimal(text: &[u8]) -> Option<f64> {
    let (is_negative, digits) = text.strip_prefix(b"-").map_or((false, text), |digits| (true, digits));
    if digits.len() >= POWERS_OF_TEN.len() || matches!(digits, b"" | b".") {
        return None;
    }
    let (mut whole, mut point) = (0, None);
    for (at, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => whole = whole * 10 + u64::from(byte - b'0'),
            b'.' if point.is_none() => point = Some(at),
            _ => return None,
        }
    }
    let magnitude = whole as i64 as f64 / POWERS_OF_TEN[point.map_or(0, |at| digits.len() - 1 - at)];
    (whole <= MAX_SAFE_INTEGER).then_some(if is_negative { -magnitude } else { magnitude })
}

/// `Number(text)`
#[inline(never)]
pub fn parse(text: &str) -> Option<f64> {
    if let Some(number) = plain_decimal(text.as_bytes()) {
        return Some(number);
    }
    let text = trim_end(trim_start(text));
    let radix = match text.as_bytes() {
        [] => return Some(0.0),
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'o' | b'O', ..] => 8,
        [b'0', b'b' | b'B', ..] => 2,
        _ => return Some(text.parse().ok().filter(|_| decimal_len(text) == text.len()).unwrap_or(f64::NAN)),
    };
    let digits = &text[2..];
    if leading_digits(digits, radix).len() == digits.len() { whole_number(digits, radix) } else { Some(f64::NAN) }
}

#[inline(never)]
pub fn parse_float(text: &str) -> f64 {
    let text = trim_start(text);
    plain_decimal(text.as_bytes()).unwrap_or_else(|| text[..decimal_len(text)].parse().unwrap_or(f64::NAN))
}

#[inline(never)]
pub fn parse_int(text: &str, radix: i32) -> Option<f64> {
    let text = trim_start(text);
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (digits, radix) = match (unsigned.as_bytes(), radix) {
        ([b'0', b'x' | b'X', ..], 0 | 16) => (&unsigned[2..], 16),
        (_, 0) => (unsigned, 10),
        (_, 2..=36) => (unsigned, radix as u32),
        _ => return Some(f64::NAN),
    };
    let magnitude = whole_number(leading_digits(digits, radix), radix)?;
    Some(if text.starts_with('-') { -magnitude } else { magnitude })
}

fn leading_digits(text: &str, radix: u32) -> &str {
    &text[..text.bytes().take_while(|&byte| char::from(byte).is_digit(radix)).count()]
}

/// Past the safe integers, the language leaves the rounding to the engine, but V8 is exact for decimals.
fn whole_number(digits: &str, radix: u32) -> Option<f64> {
    match u64::from_str_radix(digits, radix) {
        Ok(whole @ ..=MAX_SAFE_INTEGER) => Some(whole as f64),
        _ if digits.is_empty() => Some(f64::NAN),
        _ if radix == 10 && digits.len() < 300 => digits.parse().ok(),
        _ => None,
    }
}

/// The length of the longest decimal literal, or `Infinity`, at the start of `text`.
fn decimal_len(text: &str) -> usize {
    let bytes = text.as_bytes();
    let after_sign = |at: usize| at + usize::from(matches!(bytes.get(at), Some(b'+' | b'-')));
    let after_digits = |at: usize| at + leading_digits(&text[at..], 10).len();
    let start = after_sign(0);
    if text[start..].starts_with("Infinity") {
        return start + "Infinity".len();
    }
    let mut end = after_digits(start);
    if bytes.get(end) == Some(&b'.') {
        end = after_digits(end + 1);
    }
    if matches!(&text[start..end], "" | ".") {
        return 0;
    }
    if let Some(b'e' | b'E') = bytes.get(end) {
        let exponent = after_sign(end + 1);
        if after_digits(exponent) > exponent {
            return after_digits(exponent);
        }
    }
    end
}

/// Appends `String(number)`.
pub fn push(out: &mut String, number: f64) {
    if is_safe_integer(number) {
        out.push_str(itoa::Buffer::new().format(number as i64));
    } else {
        out.push_str(ryu_js::Buffer::new().format(number));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bits(number: f64) -> u64 {
        if number.is_nan() { f64::NAN.to_bits() } else { number.to_bits() }
    }

    #[test]
    fn text_converts_as_in_javascript() {
        let nan = f64::NAN;
        // The text, then `Number`, `parseFloat` and `parseInt` of it.
        for (text, expected) in [
            ("", [0.0, nan, nan]),
            (" \u{feff}12.5\n", [12.5, 12.5, 12.0]),
            ("-0", [-0.0, -0.0, -0.0]),
            ("0x1f", [31.0, 0.0, 31.0]),
            ("-0x1f", [nan, -0.0, -31.0]),
            ("0b11", [3.0, 0.0, 0.0]),
            ("0x", [nan, 0.0, nan]),
            (".5", [0.5, 0.5, nan]),
            ("5.", [5.0, 5.0, 5.0]),
            ("+1e3", [1000.0, 1000.0, 1.0]),
            ("1e", [nan, 1.0, 1.0]),
            ("1_000", [nan, 1.0, 1.0]),
            ("12px", [nan, 12.0, 12.0]),
            ("-Infinity", [f64::NEG_INFINITY, f64::NEG_INFINITY, nan]),
            ("inf", [nan; 3]),
            ("infinity", [nan; 3]),
            ("\u{85}1", [nan; 3]),
            ("9007199254740993", [9_007_199_254_740_992.0; 3]),
        ] {
            let actual = [parse(text).unwrap(), parse_float(text), parse_int(text, 0).unwrap()];
            assert_eq!(actual.map(bits), expected.map(bits), "{text:?}");
        }
    }

    #[test]
    fn the_quick_parsers_take_just_the_plain_decimals_and_round_them_rightly() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200_000 {
            let mut bytes = [0; 24].map(|_| match random.u8(..32) {
                0 => random.u8(..),
                1 => b'-',
                2..=4 => b'.',
                _ => random.u8(b'0'..=b'9'),
            });
            bytes[0] = if random.u8(..4) == 0 { b'-' } else { bytes[0] };
            let text = &bytes[..if random.bool() { random.usize(..=8) } else { random.usize(..=24) }];
            let is_plain = text.iter().all(|byte| b"0123456789.-".contains(byte));
            let expected = is_plain.then(|| str::from_utf8(text).unwrap().parse().ok()).flatten().map(bits);

            let short = short_decimal(u64::from_le_bytes(*bytes.first_chunk().unwrap()), text.len());
            assert_eq!(short.map(bits), expected.filter(|_| text.len() <= 8), "{text:?}");
            let is_long_integer = (9..16).contains(&text.len()) && text.iter().all(u8::is_ascii_digit);
            assert_eq!(long_integer(text).map(bits), expected.filter(|_| is_long_integer), "{text:?}");
            let plain = plain_decimal(text);
            assert!(plain.map(bits) == expected || (plain.is_none() && text.len() > 15), "{text:?}");
        }
    }
}
