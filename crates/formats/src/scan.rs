//! Finding every place that holds one of a few bytes, 64 bytes at a time.

/// Replaces `found` with the offset of each byte of `bytes` that is one of `needles`.
pub fn positions<const N: usize>(bytes: &[u8], needles: [u8; N], found: &mut Vec<u32>) {
    found.clear();
    append_positions(bytes, needles, found);
}

/// The same, after what `found` holds.
pub fn append_positions<const N: usize>(bytes: &[u8], needles: [u8; N], found: &mut Vec<u32>) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("popcnt") {
        // SAFETY: the processor has the features that the function is compiled for.
        return unsafe { positions_avx2(bytes, needles, found) };
    }
    collect(bytes, found, |block| portable_mask(block, needles));
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,popcnt")]
fn positions_avx2<const N: usize>(bytes: &[u8], needles: [u8; N], found: &mut Vec<u32>) {
    use std::arch::x86_64::*;
    let half = |bytes: &[u8]| {
        // SAFETY: both callers pass 32 bytes, and the load needs no alignment.
        let lanes = unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };
        let mut hits = _mm256_setzero_si256();
        for needle in needles {
            hits = _mm256_or_si256(hits, _mm256_cmpeq_epi8(lanes, _mm256_set1_epi8(needle as i8)));
        }
        u64::from(_mm256_movemask_epi8(hits) as u32)
    };
    collect(bytes, found, |block| half(&block[..32]) | half(&block[32..]) << 32);
}

/// Comparisons that a compiler vectorises, then a multiplication that gathers each eight of them into a byte.
#[inline(always)]
fn portable_mask<const N: usize>(block: &[u8; 64], needles: [u8; N]) -> u64 {
    let hits = block.map(|byte| needles.iter().fold(0, |hit, &needle| hit | u8::from(byte == needle)));
    let gather = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    hits.as_chunks().0.iter().enumerate().fold(0, |mask, (index, eight)| mask | gather(eight) << (8 * index))
}

#[inline(always)]
fn collect(bytes: &[u8], found: &mut Vec<u32>, mask_of: impl Fn(&[u8; 64]) -> u64) {
    let (blocks, tail) = bytes.as_chunks::<64>();
    for (index, block) in blocks.iter().enumerate() {
        push_bits(mask_of(block), index as u32 * 64, found);
    }
    let mut last = [0; 64];
    last[..tail.len()].copy_from_slice(tail);
    push_bits(mask_of(&last) & ((1 << tail.len()) - 1), blocks.len() as u32 * 64, found);
}

/// Writes offsets eight at a time, wanted or not, since a branch for each bit would often be mispredicted.
#[inline(always)]
fn push_bits(mut mask: u64, base: u32, found: &mut Vec<u32>) {
    found.reserve(64);
    let len = found.len() + mask.count_ones() as usize;
    for slots in found.spare_capacity_mut()[..64].as_chunks_mut::<8>().0 {
        for slot in slots {
            slot.write(base + mask.trailing_zeros());
            mask &= mask.wrapping_sub(1);
        }
        if mask == 0 {
            break;
        }
    }
    // SAFETY: the loop has written a slot for every set bit.
    unsafe { found.set_len(len) };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_scans_agree_with_a_plain_loop() {
        let bytes: Vec<u8> = (0..700_u32).map(|at| if at < 130 { 0 } else { (at * at % 11) as u8 }).collect();
        let (mut found, mut portable) = (Vec::new(), Vec::new());
        for len in 0..bytes.len() {
            let wanted: Vec<u32> = (0..len as u32).filter(|&at| matches!(bytes[at as usize], 0 | 4)).collect();
            positions(&bytes[..len], [0, 4], &mut found);
            portable.clear();
            collect(&bytes[..len], &mut portable, |block| portable_mask(block, [0, 4]));
            assert_eq!((&found, &portable), (&wanted, &wanted));
        }
    }
}
